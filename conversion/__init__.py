"""Problem files: SDPA, MPS and QPS, CBF, MATLAB and SDPpack.

`getproblem` finds and reads a file of any format. Each reader returns a `LoadedProblem`, which
unpacks as ``At, b, c, K`` and maps a solution back to the file's own terms.
"""

from sedumipy.conversion.cbf import fromcbf
from sedumipy.conversion.cbf_writer import tocbf
from sedumipy.conversion.conic import ConicSolution, LoadedConicProgram
from sedumipy.conversion.errors import ProblemFileError, ProblemFileWarning
from sedumipy.conversion.limits import Limits
from sedumipy.conversion.linear import LinearSolution, LoadedLinearProgram
from sedumipy.conversion.loaded import LoadedProblem
from sedumipy.conversion.lookup import getproblem
from sedumipy.conversion.mat import frommat, tomat
from sedumipy.conversion.mps import frommps
from sedumipy.conversion.pack import frompack
from sedumipy.conversion.sdpa import fromsdpa
from sedumipy.conversion.sdpa_writer import tosdpa

__all__ = [
    "ConicSolution",
    "Limits",
    "LinearSolution",
    "LoadedConicProgram",
    "LoadedLinearProgram",
    "LoadedProblem",
    "ProblemFileError",
    "ProblemFileWarning",
    "fromcbf",
    "frommat",
    "frommps",
    "frompack",
    "fromsdpa",
    "getproblem",
    "tocbf",
    "tomat",
    "tosdpa",
]
