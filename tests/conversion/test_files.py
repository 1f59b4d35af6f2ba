"""What holds for every format: how a file was saved, finding it, limits, damage and writing."""

import bz2
import csv
import doctest
import gzip
import lzma
import os
import pickle
import stat
import tarfile
import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problem_files import FREE, SDP, SPARSE, TEXTS, assert_same, write
from scipy.io import savemat
from scipy.sparse import csc_array

from sedumipy import conversion, sedumi
from sedumipy.conversion import (
    Limits,
    ProblemFileError,
    ProblemFileWarning,
    getproblem,
    sdpa_writer,
    tomat,
    tosdpa,
)

SAVINGS = {
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16BE with a mark": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "UTF-16LE with no mark": lambda text: text.encode("utf-16-le"),
    "UTF-16BE with no mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "DOS": lambda text: text.replace("\n", "\r\n").encode("cp850") + b"\x1a",
    "Mac": lambda text: text.replace("\n", "\r").encode("mac-roman"),
    "CR CR LF": lambda text: text.replace("\n", "\r\r\n"),
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\t\n\n"),
    "comments": lambda text: text.replace("\n", "\n* 1 2,5 RHS\n"),
    "no final newline": str.rstrip,
    "lower case": str.lower,
    "upper case": str.upper,
    "no-break spaces": lambda text: text.replace(" ", "\u00a0"),
    "minus signs": lambda text: text.replace("-", "\u2212"),
    "Fortran exponents": lambda text: text.replace("4.0", "4D0").replace("1.0", "1d0"),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", TEXTS)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, name, saving):
    clean = getproblem(write(tmp_path, name, TEXTS[name]))
    assert_same(getproblem(write(tmp_path, name, SAVINGS[saving](TEXTS[name]))), clean)


@pytest.mark.parametrize("name", ["p.dat-s", "p.dat", "free.mps"])
@pytest.mark.parametrize(("old", "new"), [(" ", "\t"), ("\n", "\n  "), ("\n ", "\n")])
def test_tabs_and_indentation_do_not_matter(tmp_path, name, old, new):
    clean = getproblem(write(tmp_path, name, TEXTS[name]))
    assert_same(getproblem(write(tmp_path, name, TEXTS[name].replace(old, new))), clean)


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(("old", "new"), [(".", ","), ("1.5", "1,5"), ("4.0", "4,0")])
def test_a_decimal_comma_is_named(tmp_path, name, old, new):
    with pytest.raises(ProblemFileError, match="decimal comma") as caught:
        getproblem(write(tmp_path, name, TEXTS[name].replace(old, new)))
    assert new in TEXTS[name].replace(old, new).splitlines()[caught.value.line - 1]


@pytest.mark.parametrize("name", TEXTS)
def test_the_format_is_told_under_any_name(tmp_path, name):
    clean = getproblem(write(tmp_path, name, TEXTS[name]))
    for other in (name.upper(), "download", "problem.txt", "problem.dat"):
        assert_same(getproblem(write(tmp_path, other, TEXTS[name])), clean)


@pytest.mark.parametrize(
    ("name", "contents", "cause"),
    [
        ("p.lp", "minimize x", "CPLEX LP format is not supported"),
        ("notes", "Dear all", "not an SDPA, MPS, CBF or MATLAB file"),
        ("p.mps", b"PK\3\4....", "zip archive"),
        ("p.mps", "", "empty"),
        ("p.mps.gz", gzip.compress(FREE.encode())[:-9], "compressed data is damaged"),
        ("p.mps.bz2", bz2.compress(FREE.encode())[:-9], "compressed data is damaged"),
        ("p.mps.xz", lzma.compress(FREE.encode())[:-30] + bytes(30), "compressed data is damaged"),
        ("p.dat-s", SPARSE.encode("utf-16")[:-1], "line 11: is not utf-16"),
        ("p.dat-s", SPARSE + "\0" * 9, "line 12: holds a NUL"),
        ("p.mat", "# Created by Octave 7.3.0", "save -v7"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_what_cannot_be_read_is_named(tmp_path, name, contents, cause):
    with pytest.raises(ProblemFileError, match=cause) as caught:
        getproblem(write(tmp_path, name, contents))
    assert str(caught.value).startswith(str(tmp_path / name))


def test_an_error_is_one_printable_line_and_pickles(tmp_path):
    with pytest.raises(ProblemFileError) as caught:
        getproblem(write(tmp_path, "p.mps", FREE.replace("b crème", "b \x1b[2J")))
    copy = pickle.loads(pickle.dumps(caught.value))
    assert str(copy).isprintable() and r"'\x1b[2J'" in str(copy)
    assert (copy.path, copy.line) == (str(tmp_path / "p.mps"), 11)


def test_a_problem_pickles_with_its_way_back(tmp_path):
    problem = getproblem(write(tmp_path, "p.mps", FREE))
    copy = pickle.loads(pickle.dumps(problem))
    assert_same(copy, problem)
    x, y = np.arange(problem.c.size), np.arange(problem.b.size)
    assert copy.solution(x, y) == problem.solution(x[:, None], y[:, None])
    with pytest.raises(ValueError, match=f"x has 1 entries, but the problem's has {x.size}"):
        problem.objective([1])


@pytest.fixture
def search_path(tmp_path, monkeypatch):
    folders = [tmp_path / name for name in ("here", "one", "two", "lib", "pack/problems")]
    for folder in folders:
        folder.mkdir(parents=True)
    monkeypatch.chdir(folders[0])
    monkeypatch.setenv("SEDUMIPY_PATH", f"{folders[1]}{os.pathsep}{folders[2]}")
    monkeypatch.setenv("SDPLIB", str(folders[3]))
    monkeypatch.setenv("SDPPACK", str(tmp_path / "pack"))
    return folders


def test_a_bare_name_is_looked_up_in_order(search_path):
    names = ["p.1.dat-s", "p.1.mat", "P.1.DAT-S.GZ", "p.1.dat.xz", "p.1.mat.bz2"]
    for k, (folder, name) in enumerate(zip(search_path[::-1], names, strict=True)):
        (tomat if "mat" in name else tosdpa)(folder / name, [1, 1], k + 1, [1, 2])
        assert getproblem("p.1").b == [k + 1]
    assert getproblem(search_path[3] / "p.1").b == [2]


def test_a_missing_name_gets_the_places_and_the_nearest_names(search_path):
    write(search_path[3], "truss2.dat-s.gz", "")
    write(search_path[3], "theta1.dat-s", "")
    with pytest.raises(FileNotFoundError, match=r"nearest names are truss2.dat-s.gz$") as caught:
        getproblem("trus2")
    assert all(str(folder) in str(caught.value) for folder in search_path)
    with pytest.raises(IsADirectoryError):
        getproblem(search_path[1])


@pytest.mark.parametrize(
    ("header", "line", "limit"),
    [
        ("1000000000000\n1\n2\n", 1, "constraints"),
        ("1\n1e18\n2\n", 2, "variables"),
        ("1\n1\n4294967296\n", 3, "variables"),
        ("1\n2\n2 -1e300\n", 3, "variables"),
        ("1\n1\n1e300\n", 3, "variables"),
    ],
)
def test_an_absurd_size_is_refused_before_any_allocation(tmp_path, header, line, limit):
    path = write(tmp_path, "p.dat-s", header + "1.0\n1 1 1 1 1.0\n")
    tracemalloc.start()
    try:
        with pytest.raises(ProblemFileError, match=f"line {line}: .*--max-{limit}"):
            getproblem(path)
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", [*TEXTS, "p.mat"])
def test_limits_are_adjustable(tmp_path, name):
    path = write(tmp_path, name, TEXTS.get(name, ""))
    if name == "p.mat":
        tomat(path, *SDP)
    n, m = getproblem(path).At.shape
    assert getproblem(path, limits=Limits(variables=n, constraints=m)).At.shape == (n, m)
    for field, limit in {"variables": n - 1, "constraints": m - 1, "bytes": 50}.items():
        with pytest.raises(ProblemFileError, match=f"{field} or more, over the limit of {limit}"):
            getproblem(path, limits=Limits(**{field: limit}))


def test_decompression_stops_at_the_limit(tmp_path):
    savemat(tmp_path / "p.mat", {"At": np.zeros((2**19, 1))}, do_compression=True)
    write(tmp_path, "p.gz", gzip.compress(b" " * 2**22))
    for name in ("p.mat", "p.gz"):
        with pytest.raises(ProblemFileError, match=r"asks for [12],\d\d\d,\d\d\d bytes or more"):
            getproblem(tmp_path / name, limits=Limits(bytes=2**20))


PIECES = [bytes([byte]) for byte in b"\0\1\5\x0e\x7f\xff\n \t,.-*$019eE{"] + [
    *(b"", b"1e999", b"nan", b"99999999999", b"-1e30", b"\nRHS\n", b"\nBOUNDS\n", b" 'MARKER' "),
]
EDITS = st.tuples(st.integers(0, 9999), st.integers(0, 3), st.sampled_from(PIECES))


@pytest.mark.parametrize("name", [*TEXTS, "plain.mat", "compressed.mat"])
@settings(max_examples=100)
@given(edits=st.lists(EDITS, min_size=1, max_size=3))
def test_a_mutated_file_loads_or_raises_the_readers_own_error(tmp_path, name, edits):
    path = write(tmp_path, name, TEXTS.get(name, ""))
    if name.endswith(".mat"):
        At, b, c, K = SDP
        variables = {"At": csc_array(At * 1j), "b": b, "c": c, "K": K | {"tool": {"name": "a"}}}
        savemat(path, variables, do_compression=name == "compressed.mat")
    data = bytearray(path.read_bytes())
    for position, length, piece in edits:
        position %= len(data)
        data[position : position + (len(piece) if name.endswith(".mat") else length)] = piece
    path.write_bytes(data)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ProblemFileWarning)
        try:
            At, b, c, K = getproblem(path, limits=Limits(10**6, 10**6))
        except ProblemFileError as error:
            assert error.path == str(path) and str(error).isprintable()
            return
    At.check_format(full_check=True)
    size = K["f"] + K["l"] + sum(K["q"]) + sum(K["r"]) + sum(n * n for n in K["s"])
    assert At.shape == (size, b.size) and c.shape == (size,)
    assert all(np.isfinite(part).all() for part in (At.data, b, c))


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(*_):
        yield "0 1 1 1 1.0\n"
        raise KeyboardInterrupt

    monkeypatch.setattr(sdpa_writer, "_sparse_text", fail)
    for name in ("p.dat-s", "p.dat-s.gz"):
        path = write(tmp_path, name, "old")
        with pytest.raises(KeyboardInterrupt):
            tosdpa(path, *SDP)
        assert path.read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.skipif(os.name != "posix", reason="needs links and permissions")
def test_writing_keeps_a_link_and_permissions(tmp_path):
    path, link = write(tmp_path, "p.mat", "old"), tmp_path / "link.mat"
    path.chmod(0o600)
    link.symlink_to(path)
    tomat(link, *SDP)
    assert link.is_symlink() and stat.S_IMODE(path.stat().st_mode) == 0o600
    assert_same(getproblem(path), SDP)


def test_the_sample_files_give_their_expected_results(shared):
    with (shared / "files/expected.csv").open() as table:
        rows = list(csv.DictReader(table))
    assert rows
    for row in rows:
        path = shared / "files" / row["file"]
        if path.stem == "quadratic":
            row |= {"error_line": "", "objective": 2}  # The least a + a² with a ≥ 1.
        if row["error_line"]:
            with pytest.raises(ProblemFileError, match=f", line {row['error_line']}: "):
                getproblem(path)
            continue
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            problem = getproblem(path)
        assert bool(caught) == ("warns" in row["note"]), path
        x, _, _ = sedumi(*problem, fid=0)
        assert problem.objective(x) == pytest.approx(float(row["objective"]), rel=1e-7), path


def test_the_docstrings_examples_run():
    runner = doctest.DocTestRunner()
    for name in conversion.__all__:
        for examples in doctest.DocTestFinder().find(getattr(conversion, name)):
            runner.run(examples)
    assert runner.tries and not runner.failures


@pytest.mark.parametrize("mode", ["w", "w:gz"])
@pytest.mark.parametrize("layout", [tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
def test_a_tar_archive_is_named(tmp_path, mode, layout):
    with tarfile.open(tmp_path / "set.tgz", mode, format=layout) as archive:
        archive.add(write(tmp_path, "p.dat-s", SPARSE), "p.dat-s")
    with pytest.raises(ProblemFileError, match="is a tar archive"):
        conversion.getproblem(tmp_path / "set.tgz")


def test_a_file_that_is_compressed_twice_is_named(tmp_path):
    (path := tmp_path / "p.dat-s.gz").write_bytes(gzip.compress(gzip.compress(SPARSE.encode())))
    with pytest.raises(ProblemFileError, match="compressed twice"):
        conversion.getproblem(path)


@pytest.mark.parametrize("reader", [conversion.fromsdpa, conversion.frommps])
def test_a_text_reader_names_a_matlab_file(tmp_path, reader):
    conversion.tomat(tmp_path / "p.mat", *SDP)
    with pytest.raises(ProblemFileError, match="is a MATLAB file"):
        reader(tmp_path / "p.mat")


@pytest.mark.parametrize(
    ("writer", "name"),
    [(conversion.tosdpa, "p.mps"), (conversion.tosdpa, "p.MAT.gz"), (conversion.tomat, "p.dat-s")],
)
def test_a_writer_leaves_a_file_of_another_format_alone(tmp_path, writer, name):
    (path := tmp_path / name).write_text("kept")
    with pytest.raises(ProblemFileError, match="this name is for"):
        writer(path, *SDP)
    assert path.read_text() == "kept"


def test_readers_and_writers_take_paths_that_start_at_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    conversion.tomat("~/p.mat.gz", *SDP)
    assert (tmp_path / "p.mat.gz").exists()
    assert_same(conversion.frommat("~/p.mat.gz"), SDP)
