"""Finding a problem file by name, and telling its format."""

import errno
import os
import re
from difflib import get_close_matches
from pathlib import Path

from sedumipy.conversion.cbf import parse_cbf
from sedumipy.conversion.errors import ProblemFileError, printable
from sedumipy.conversion.limits import DEFAULT_LIMITS, Limits
from sedumipy.conversion.loaded import LoadedProblem
from sedumipy.conversion.mat import parse_mat
from sedumipy.conversion.mat_values import mat_version
from sedumipy.conversion.mps import parse_mps
from sedumipy.conversion.sdpa import parse_sdpa
from sedumipy.conversion.storage import COMPRESSIONS, PathLike, Source, extension, read
from sedumipy.conversion.text import decode

# In the order in which a bare name tries them.
_EXTENSIONS = (".dat-s", ".mat", ".mps", ".dat", ".qps", ".cbf")
_ENDINGS = [kind + packing for kind in (*_EXTENSIONS, "") for packing in ("", *COMPRESSIONS)]
_OTHER_FORMATS = {".lp": "CPLEX LP", ".nl": "AMPL", ".dat-c": "complex SDPA"}
_FIRST_LINE = re.compile(rb"^[ \t]*([^\s\"*#%!].*)", re.MULTILINE)
_MPS_START = re.compile(rb"(NAME|ROWS|OBJSENSE?|OBJNAME)\b", re.IGNORECASE)
_CBF_START = re.compile(rb"VER\b", re.IGNORECASE)
_SDPA_START = re.compile(rb"[-+({\[\d]")


def getproblem(name: PathLike, *, limits: Limits = DEFAULT_LIMITS) -> LoadedProblem:
    """Find a problem file and read it, whatever its format.

    Parameters
    ----------
    name
        A path, whose extension may be left out. A bare name is looked up in the current folder,
        the folders in ``$SEDUMIPY_PATH``, ``$SDPLIB`` and ``$SDPPACK/problems``. The file is SDPA
        (``.dat-s``, ``.dat``), MPS, QPS, CBF or MATLAB, and may be compressed by gzip, bzip2
        or xz.
    limits
        How much the file may ask for.

    Returns
    -------
    LoadedProblem
        Unpacks as ``At, b, c, K``. Its ``objective(x)`` is in the file's own terms, and for MPS,
        QPS and CBF so is its ``solution(x, y)``.

    Raises
    ------
    FileNotFoundError
        With the places searched and the nearest names.
    ProblemFileError
        If the file is damaged, ambiguous or over a limit.

    See Also
    --------
    fromsdpa, frommps, fromcbf, frommat : The rules of each format.
    """
    return read(locate(name), limits, _parse)


def locate(name: PathLike) -> str:
    """Return the path of the file that a name stands for."""
    given = os.path.expanduser(name)
    if os.path.exists(given) and not os.path.isdir(given):
        return given
    folder, stem = os.path.split(given)
    folders = [folder] if folder else _search_path()
    known = []
    for folder in folders:
        files = _files(folder)
        # Letter case counts only between files that differ in nothing else.
        spellings = {file.lower(): file for file in files} | {file: file for file in files}
        for candidate in (stem + ending for ending in ("", *_ENDINGS)):
            if file := spellings.get(candidate) or spellings.get(candidate.lower()):
                return file if folder == os.curdir else os.path.join(folder, file)
        known += [file for file in files if extension(file) in _EXTENSIONS]
    if os.path.isdir(given):
        raise IsADirectoryError(errno.EISDIR, "is a folder, not a problem file", given)
    raise FileNotFoundError(printable(_not_found(given, folders, known)))


def _search_path() -> list[str]:
    listed = os.pathsep.join(
        os.environ.get(variable, "") for variable in ("SEDUMIPY_PATH", "SDPLIB")
    )
    folders = [os.curdir, *listed.split(os.pathsep)]
    if sdppack := os.environ.get("SDPPACK"):
        folders.append(os.path.join(sdppack, "problems"))
    return list(dict.fromkeys(os.path.expanduser(folder) for folder in folders if folder))


def _files(folder: str) -> list[str]:
    try:
        with os.scandir(folder) as entries:
            return sorted(entry.name for entry in entries if entry.is_file())
    except OSError:
        return []


def _stem(file: str) -> str:
    kind = extension(file)
    return file.lower().rpartition(kind)[0] if kind in _EXTENSIONS else file.lower()


def _not_found(name: str, folders: list[str], known: list[str]) -> str:
    places = [os.path.abspath(f) + " (no such folder)" * (not os.path.isdir(f)) for f in folders]
    message = f"{name}: no such problem in {', '.join(places)}"
    files = {_stem(file): file for file in reversed(known)}
    if nearest := get_close_matches(_stem(Path(name).name), files):
        message += f"; the nearest names are {', '.join(files[near] for near in nearest)}"
    if not os.path.dirname(name) and len(folders) == 1:
        message += "; $SEDUMIPY_PATH can list more folders"
    return message


def _parse(source: Source) -> LoadedProblem:
    """Tell the format by the extension or, since files get renamed, by how the file starts."""
    kind = extension(source.path)
    if kind == ".mat" or mat_version(source.data):
        return parse_mat(source)
    if kind in _OTHER_FORMATS:
        raise ProblemFileError(f"the {_OTHER_FORMATS[kind]} format is not supported", source.path)
    text = decode(source)
    first = match[1] if (match := _FIRST_LINE.search(text.data)) else b""
    if kind == ".cbf" or _CBF_START.match(first):
        return parse_cbf(text, source.limits)
    if kind in (".mps", ".qps") or _MPS_START.match(first):
        return parse_mps(text, source.limits)
    if kind in (".dat-s", ".dat") or _SDPA_START.match(first):
        return parse_sdpa(text, source.limits)
    raise ProblemFileError("is not an SDPA, MPS, CBF or MATLAB file", source.path)
