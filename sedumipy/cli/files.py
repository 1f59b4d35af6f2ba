"""The commands ``convert``, ``info`` and ``matlab-path``."""

from argparse import Namespace
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import block_diag, csr_array

from sedumipy.cli.messages import (
    ANSWERED,
    BAD_INPUT,
    REFUSALS,
    check_output,
    collected_warnings,
    complain,
    explain,
    show_warnings,
)
from sedumipy.cli.options import limits_of
from sedumipy.clients.octave import toolbox
from sedumipy.conversion import (
    Limits,
    LoadedConicProgram,
    LoadedLinearProgram,
    LoadedProblem,
    ProblemFileError,
    getproblem,
    tocbf,
    tomat,
    tosdpa,
)
from sedumipy.conversion.errors import printable
from sedumipy.conversion.lookup import locate
from sedumipy.conversion.storage import extension
from sedumipy.matlab.cone import QUADRATIC, field_of, parse_cone

# For each format that can be written, the sign that turns cᵀx into its own objective; CBF
# keeps that of the source.
_SIGNS = {".dat-s": -1.0, ".dat": -1.0, ".mat": 1.0, ".cbf": None}
_CONES = {"q": "Lorentz cones", "r": "rotated cones", "s": "PSD blocks"}
_OTHER_CONES = {
    "exp": "exp. cones",
    "dexp": "dual exp.",
    "pow": "power cones",
    "dpow": "dual power",
}
_SIZES_SHOWN = 8


def convert(options: Namespace) -> int:
    """Write a problem in the format that the target's extension names."""
    target, kind = options.target, extension(options.target)
    if kind not in _SIGNS:
        raise ProblemFileError(
            "the formats that can be written are .dat-s, .dat, .cbf and .mat", target
        )
    if options.hdf5 and kind != ".mat":
        raise ProblemFileError("--v7.3 is for .mat files", target)
    source = locate(options.source)
    check_output(target, source)
    problem = _read(source, limits_of(options))
    with collected_warnings(target) as messages:
        if kind == ".mat":
            tomat(target, *_with_constant(problem), version="7.3" if options.hdf5 else "7")
        elif kind == ".cbf":
            tocbf(target, *problem, sign=problem.sign, constant=problem.constant)
        else:
            tosdpa(target, *_with_constant(problem))
    show_warnings(messages)
    negated = "minus " * (_SIGNS[kind] not in (problem.sign, None))
    print(printable(f"wrote {target}: its optimal value is {negated}that of {options.source}"))
    return ANSWERED


def describe(options: Namespace) -> int:
    """Print the sizes of each problem."""
    status = ANSWERED
    for file in options.files:
        try:
            path = locate(file)
            facts = _facts(_read(path, limits_of(options)))
        except REFUSALS as error:
            complain(explain(error, file))
            status = BAD_INPUT
            continue
        print(printable(path))
        for name, value in facts.items():
            print(f"  {name:<15}{printable(value)}")
    return status


def _read(path: str, limits: Limits) -> LoadedProblem:
    with collected_warnings(path) as messages:
        problem = getproblem(path, limits=limits)
    show_warnings(messages)
    return problem


def _with_constant(problem: LoadedProblem) -> tuple[Any, Any, Any, Any]:
    """Make the constant the cost of one more nonnegative variable, which a last row fixes at 1."""
    At, b, c, K = problem
    if not problem.constant:
        return At, b, c, K
    order = np.insert(np.arange(c.size), K["f"] + K["l"], c.size)
    K = K | {"l": K["l"] + 1}
    if problem.Q is not None:
        K[QUADRATIC] = csr_array(block_diag([problem.Q, np.zeros((1, 1))]))[order][:, order]
    At = csr_array(block_diag([At, np.ones((1, 1))]))[order]
    return At, np.append(b, 1), np.append(c, problem.sign * problem.constant)[order], K


def _facts(problem: LoadedProblem) -> dict[str, str]:
    At, b, c, K = problem
    facts = {"format": problem.format}
    if isinstance(problem, LoadedLinearProgram | LoadedConicProgram):
        facts |= _own_facts(problem)
    facts |= {"constraints": f"{b.size:,}", "variables": f"{c.size:,}", "nonzeros": f"{At.nnz:,}"}
    facts |= {
        name: f"{K[kind]:,}" for kind, name in (("f", "free"), ("l", "nonnegative")) if K[kind]
    }
    facts |= {name: _sizes(K[kind]) for kind, name in _CONES.items() if K[kind]}
    for cones in parse_cone(K).layout.others:
        facts[_OTHER_CONES[field_of(cones)]] = _sizes(np.diff(cones.starts).tolist())
    data = {"At": At.data, "b": b, "c": c}
    if problem.Q is not None:
        facts["nonzeros of Q"], data["Q"] = f"{problem.Q.nnz:,}", problem.Q.data
    facts["complex"] = ", ".join(
        [name for name, values in data.items() if np.iscomplexobj(values)]
        + [f"K.{name}" for name in K if name.endswith("complex") and K[name]]
    )
    facts |= {f"|{name}|": _magnitudes(values) for name, values in data.items()}
    return {name: value for name, value in facts.items() if value}


def _own_facts(problem: LoadedLinearProgram | LoadedConicProgram) -> dict[str, str]:
    """Describe a program as its file has it."""
    if isinstance(problem, LoadedLinearProgram):
        name, linear = problem.program.name, problem.program
        counts = {"rows": len(linear.rows), "columns": len(linear.columns)}
        extras = {"quadratic rows": len(linear.quadratic_rows)}
    else:
        name, conic = "", problem.program
        counts = {
            "rows": int(conic.rows.sizes.sum()),
            "variables": int(conic.variables.sizes.sum()),
        }
        extras = {
            "PSD constraints": len(conic.matrix_rows),
            "PSD variables": len(conic.matrix_variables),
        }
    counts |= {what: count for what, count in extras.items() if count}
    constant = f", with the constant {problem.program.constant:.15g}" * bool(
        problem.program.constant
    )
    return {
        "name": name,
        "in the file": ", ".join(f"{count:,} {what}" for what, count in counts.items()),
        "objective": ("minimised" if problem.sign > 0 else "maximised") + constant,
    }


def _sizes(sizes: list[int]) -> str:
    counts = sorted(Counter(sizes).items(), reverse=True)
    text = ", ".join(f"{count:,} of size {size:,}" for size, count in counts[:_SIZES_SHOWN])
    rest = sum(count for _, count in counts[_SIZES_SHOWN:])
    return f"{text}, and {rest:,} smaller" if rest else text


def _magnitudes(values: NDArray[Any]) -> str:
    sizes = np.abs(values[values != 0])
    return f"{sizes.min():.3g} to {sizes.max():.3g}" if sizes.size else "0"


def matlab_path(options: Namespace) -> int:
    """Print the folder that makes sedumipy the ``sedumi`` of Octave and MATLAB."""
    print(toolbox())
    return ANSWERED
