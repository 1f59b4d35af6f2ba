"""Bytes in and out of files: compression, limits, and replacing a file only once it is whole."""

import importlib
import os
import shutil
import stat
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TypeAlias, TypeVar

from sedumipy.conversion.errors import ProblemFileError
from sedumipy.conversion.limits import Limits, enforce

PathLike: TypeAlias = str | os.PathLike[str]
T = TypeVar("T")

COMPRESSIONS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_SIGNATURES = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\0": "lzma"}
_OTHER_ARCHIVES = {b"PK\3\4": "zip", b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7z"}
_TAR_MARK, _TAR_MARK_AT = (b"ustar\0", b"ustar  \0"), 257
_FORMATS = {
    ".dat-s": "SDPA",
    ".dat": "SDPA",
    ".mat": "MATLAB",
    ".mps": "MPS",
    ".qps": "MPS",
    ".cbf": "CBF",
}
_CHUNK = 2**20


@dataclass(frozen=True)
class Source:
    """The decompressed contents of a file, with its name and the limits on reading it."""

    path: str
    data: bytes
    limits: Limits


def read(path: PathLike, limits: Limits, parse: Callable[[Source], T]) -> T:
    """Parse a file, which its first bytes may show to be compressed."""
    name = os.fspath(path)
    try:
        data = _contents(os.path.expanduser(name), limits)
        _refuse_packed(data, name)
        return parse(Source(name, data, limits))
    except MemoryError as error:
        cause = f"not enough memory: {error}".removesuffix(": ")
        raise ProblemFileError(cause, name) from None


def extension(path: PathLike) -> str:
    """Return the extension that names the format: in lower case, and ignoring compression."""
    name = Path(os.fspath(path).lower())
    return Path(name.stem).suffix if name.suffix in COMPRESSIONS else name.suffix


def require_format(path: PathLike, format: str) -> None:
    """Refuse to write a file whose name says that it has another format."""
    named = _FORMATS.get(extension(path), format)
    if named != format:
        raise ProblemFileError(f"this name is for {named} files, not {format}", os.fspath(path))


@contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """Give a seekable file whose contents become `path`, compressed as its extension asks.

    If the body raises, whatever was at `path` stays as it was.
    """
    import tempfile

    module = COMPRESSIONS.get(Path(path).suffix.lower())
    with _atomic(path) as file:
        if module is None:
            yield file
            return
        with tempfile.TemporaryFile(dir=os.path.dirname(file.name)) as plain:
            yield plain
            plain.seek(0)
            with _compressor(module, file) as packed:
                shutil.copyfileobj(plain, packed, _CHUNK)


def _compressor(module: str, file: IO[bytes]) -> IO[bytes]:
    library = importlib.import_module(module)
    # Left to itself, gzip would record the draft's name, and the time.
    packed: IO[bytes] = (
        library.GzipFile("", "wb", 6, file, 0) if module == "gzip" else library.open(file, "wb")
    )
    return packed


@contextmanager
def _atomic(path: PathLike) -> Iterator[IO[bytes]]:
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if target.exists() and not target.is_file():
        raise ProblemFileError("exists, and is not a regular file", os.fspath(path))
    draft = target.with_name(f".sedumipy-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "x+b") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def _contents(path: str, limits: Limits) -> bytes:
    with open(path, "rb") as file:
        head = file.peek(8)
        for signature, kind in _OTHER_ARCHIVES.items():
            if head.startswith(signature):
                raise ProblemFileError(f"is a {kind} archive: unpack it first", path)
        for signature, module in _SIGNATURES.items():
            if head.startswith(signature):
                return _decompress(file, module, path, limits)
        status = os.fstat(file.fileno())
        if not stat.S_ISREG(status.st_mode):
            return _drain(file, path, limits)
        enforce(limits, "bytes", status.st_size, path)
        return file.read()


def _refuse_packed(data: bytes, path: str) -> None:
    if data.startswith(_TAR_MARK, _TAR_MARK_AT):
        raise ProblemFileError("is a tar archive: unpack it first", path)
    if data.startswith((*_SIGNATURES, *_OTHER_ARCHIVES)):
        raise ProblemFileError("is compressed twice: decompress it first", path)


def _decompress(file: IO[bytes], module: str, path: str, limits: Limits) -> bytes:
    library = importlib.import_module(module)
    try:
        with library.open(file) as stream:
            return _drain(stream, path, limits)
    except (OSError, EOFError, zlib.error, getattr(library, "LZMAError", OSError)) as error:
        raise ProblemFileError(f"the compressed data is damaged: {error}", path) from None


def _drain(stream: IO[bytes], path: str, limits: Limits) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        size += len(chunk)
        enforce(limits, "bytes", size, path)
        chunks.append(chunk)
    return b"".join(chunks)
