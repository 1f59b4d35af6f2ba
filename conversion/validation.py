"""From the arrays of a MATLAB workspace to a checked problem, by the rules of `sedumi`."""

from typing import Any

from scipy.sparse import csc_array

from sedumipy.conversion.loaded import LoadedProblem, cone_dict
from sedumipy.matlab.arguments import parse_arguments
from sedumipy.matlab.cone import QUADRATIC, Cone


def checked_problem(At: Any, b: Any, c: Any, K: Any, format: str, Q: Any = None) -> LoadedProblem:
    """Validate a problem in any of the forms that `sedumi` takes."""
    arguments = parse_arguments(At, b, c, K, Q)
    matrix = csc_array(arguments.At())
    matrix.eliminate_zeros()
    fields = _cone_fields(arguments.cone)
    if arguments.Q and arguments.Q.values.any():
        rows, columns, values, shape = arguments.Q
        fields[QUADRATIC] = csc_array((values, (rows, columns)), shape=shape)
    return LoadedProblem(matrix, arguments.b, arguments.c, fields, format)


def _cone_fields(cone: Cone) -> dict[str, Any]:
    layout = cone.layout
    K = cone_dict(
        f=layout.free,
        l=layout.nonneg,
        q=list(layout.lorentz),
        r=list(layout.rotated),
        s=list(layout.psd),
        **cone.nonsymmetric_fields(),
    )
    lists = {"ycomplex": cone.ycomplex} if cone.ycomplex else {}
    if cone.lists_complex:
        # Even an empty list has a meaning: that nothing else is complex.
        lists |= {"xcomplex": cone.xcomplex, "scomplex": cone.scomplex}
    return K | {name: [k + 1 for k in positions] for name, positions in lists.items()}
