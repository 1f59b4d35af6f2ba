"""The commands and their flags."""

from argparse import Action, ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import fields
from typing import Any, NoReturn

import sedumipy
from sedumipy import methods
from sedumipy.cli.messages import BAD_INPUT
from sedumipy.conversion import Limits
from sedumipy.conversion.errors import printable
from sedumipy.core.settings import PRECISIONS

_FILE_HELP = "SDPA, MPS, QPS, CBF or MATLAB, perhaps compressed; or a name in $SEDUMIPY_PATH"
_SETTINGS = {
    "eps": "the accuracy aimed at (1e-9)",
    "bigeps": "the error above which a solve has failed (1e-3)",
    "numtol": "the relative error tolerated in a Newton solve (5e-4)",
    "maxiter": "the most iterations (150 for the default method)",
    "maxtime": "the most seconds for each problem",
    "threads": "how many threads a solve uses (as many as the BLAS has)",
    "presolve": "0 only sets dependent constraints and free columns aside (1)",
    "alg": "no corrector (0), the v-corrector (1) or the xz-corrector (2, the default)",
    "theta": "the central region (0.25)",
    "beta": "its neighbourhood (0.5)",
}


class _Parser(ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        # An abbreviation that works today would stop working when a flag is added.
        super().__init__(allow_abbrev=False, **keywords)

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"sedumipy: {printable(message)} (see {self.prog} --help)\n")


class _Version(Action):
    """Looks the version up only when asked, since that takes longer than a small solve."""

    def __call__(self, parser: ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"sedumipy {version(sedumipy.__name__)}")
        parser.exit()


def parser() -> ArgumentParser:
    """Build the parser of the whole command line."""
    top = _Parser(prog="sedumipy", description="Solve conic and quadratic programs.")
    top.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    solve = commands.add_parser(
        "solve",
        help="solve problem files",
        epilog="The exit status is 0 for an answer or a certificate of infeasibility, 1 for a "
        "solve that failed (numerr 2), and 2 for bad input; with several files, the largest.",
    )
    _add_solve_flags(solve)

    convert = commands.add_parser("convert", help="write a problem in another format")
    convert.add_argument("source", metavar="IN", help=_FILE_HELP)
    convert.add_argument(
        "target",
        metavar="OUT",
        help="ends in .dat-s, .dat, .cbf or .mat, and perhaps .gz, .bz2 or .xz",
    )
    convert.add_argument(
        "--v7.3", dest="hdf5", action="store_true", help="write MATLAB's HDF5 format"
    )

    info = commands.add_parser("info", help="describe problem files")
    info.add_argument("files", nargs="+", metavar="FILE", help=_FILE_HELP)

    commands.add_parser("matlab-path", help="print the folder to add to Octave's or MATLAB's path")

    for command in (solve, convert, info):
        group = command.add_argument_group("limits on what a file may ask for")
        for limit in fields(Limits):
            group.add_argument(
                f"--max-{limit.name}",
                type=_count,
                default=limit.default,
                metavar="N",
                help=f"({limit.default:,})",
            )
    return top


def _add_solve_flags(solve: ArgumentParser) -> None:
    solve.add_argument("files", nargs="+", metavar="FILE", help=_FILE_HELP)
    group = solve.add_argument_group("output")
    group.add_argument("-q", "--quiet", action="store_true", help="print only a line for each file")
    group.add_argument("--json", action="store_true", help="print only a JSON object for each file")
    group.add_argument("--verify", action="store_true", help="prove bounds on the optimum")
    group.add_argument("--out", metavar="FILE.mat", help="save x, y and info")
    group.add_argument("--plot", metavar="FILE.png", help="save plots of the v-values and rates")

    group = solve.add_argument_group("settings")
    group.add_argument("--method", metavar="NAME", help=f"one of {', '.join(methods.NAMES)}")
    group.add_argument("--precision", metavar="P", help=f"one of {', '.join(PRECISIONS)}")
    for name, meaning in _SETTINGS.items():
        group.add_argument(f"--{name}", type=_number, metavar="X", help=meaning)
    group.add_argument(
        "--set",
        type=_assignment,
        action="append",
        default=[],
        metavar="NAME=X",
        help="any numeric field of pars, such as a method's own; may be repeated",
    )

    group = solve.add_argument_group("several files at once").add_mutually_exclusive_group()
    group.add_argument("-j", "--jobs", type=_count, metavar="N", help="solve in N local processes")
    group.add_argument("--scheduler", metavar="ADDRESS", help="solve on a Dask cluster")


def limits_of(options: Namespace) -> Limits:
    """Return the limits that the flags ask for."""
    return Limits(**{limit.name: getattr(options, f"max_{limit.name}") for limit in fields(Limits)})


def pars_of(options: Namespace) -> dict[str, Any]:
    """Return the fields of pars that the flags set."""
    flags = {name: getattr(options, name) for name in ("method", "precision", *_SETTINGS)}
    return dict(options.set) | {name: value for name, value in flags.items() if value is not None}


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a number") from None


def _count(text: str) -> int:
    if not ((value := _number(text)) >= 1 and value.is_integer()):
        raise ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(value)


def _assignment(text: str) -> tuple[str, float]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"{text!r} is not of the form NAME=X")
    return name.strip(), _number(value)
