"""Reading and writing SDPA files."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from problem_files import DENSE, SDP, SPARSE, assert_same, write

from sedumipy import eigK, feascpx, feasreal, sedumi
from sedumipy.conversion import ProblemFileError, ProblemFileWarning, fromsdpa, tosdpa

FINITE = st.floats(allow_nan=False, allow_infinity=False)


@pytest.mark.parametrize(
    "text",
    [
        SPARSE,
        SPARSE.replace("0 1 1 2", "0 1 2 1"),
        SPARSE + "0 1 2 1 -1.5\n",
        SPARSE + "1 1 1 2 0\n1 1 1 2 0.0\n",
        SPARSE.replace("2 -2\n1.0 4.0", "2\n-2\n{+1.0,\n+.4e+01}"),
        SPARSE.replace("2\n2\n2 -2", "2 constraints\n2=nBLOCK\n[2; -2] (the blocks, 2 of them)"),
        SPARSE.replace(" ", ","),
        SPARSE.replace("0.5", "0.5 * x1 >= 0.5"),
        SPARSE + "*INTEGER\n",
    ],
    ids=range(9),
)
def test_ways_to_write_a_sparse_file(tmp_path, text):
    problem = fromsdpa(write(tmp_path, "p.dat-s", text))
    assert_same(problem, SDP)
    assert problem.At.has_canonical_format and problem.At.data.all()
    assert problem.objective([0, 0, 1, -2, -2, 4]) == 6


@pytest.mark.parametrize("text", [DENSE, re.sub("[{},]", " ", DENSE), DENSE.replace(", ", "\n")])
def test_ways_to_write_a_dense_file(tmp_path, text):
    assert_same(fromsdpa(write(tmp_path, "p.dat", text)), SDP)


def test_a_dense_file_gives_its_upper_triangle_where_the_other_differs_by_rounding(tmp_path):
    text = DENSE.replace("{-1.5, 0}", "{-1.5000000000000002, 0}")
    assert_same(fromsdpa(write(tmp_path, "p.dat", text)), SDP)


def test_scalar_blocks_go_first_in_the_files_order(tmp_path):
    entries = "".join(f"1 {block} 1 1 {block}\n" for block in range(1, 6))
    At, _, _, K = fromsdpa(write(tmp_path, "p.dat-s", f"1\n5\n2 1 -2 2 1\n1\n{entries}"))
    assert (K["l"], K["s"]) == (4, [2, 2])
    assert At.toarray().ravel().tolist() == [2, 3, 0, 5, 1, 0, 0, 0, 4, 0, 0, 0]


def test_a_file_that_could_be_sparse_or_dense_is_not_guessed(tmp_path):
    path = write(tmp_path, "p.dat", "1\n1\n-5\n1\n0 1 2 2 7\n1 1 3 3 9\n")
    with pytest.raises(ProblemFileError, match="both as sparse and as dense"):
        fromsdpa(path)
    assert fromsdpa(path, dense=True).c.tolist() == [0, -1, -2, -2, -7]
    assert fromsdpa(path, dense=False).c.tolist() == [0, -7, 0, 0, 0]


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ('"modèle', "modèle", 1, "number of constraints, but found 'modèle'"),
        ("\n2\n2\n", "\n2.5\n2\n", 2, "not a whole number"),
        ("\n2\n2\n", "\n2\n0\n", 3, "at least 1"),
        ("2 -2", "2 -2 3", 4, "sizes of 2 blocks, but found 3"),
        ("2 -2", "2 -2.5", 4, "-2.5 is not a whole number"),
        ("1.0 4.0", "1.0", 5, "found 6 numbers in lines 5 to 6"),
        ("1.0 4.0", "1.0 NaN", 5, "found 'NaN'"),
        ("0.5", "1e999", 7, "finite number, but found '1e999'"),
        ("0.5", "0.5x", 7, "found '0.5x'"),
        ("0.5", "2*3", 7, r"found '2\*3'"),
        ("0.5", "0.5 7", 7, "5 numbers .* not 6"),
        ("1 1 0.5", "1 1,5", 7, "decimal comma"),
        ("0 2 1 1", "3 2 1 1", 7, "no matrix 3"),
        ("0 2 1 1", "0 3 1 1", 7, "no block 3"),
        ("0 2 1 1", "0 1 0 1", 7, r"\(0, 1\) is outside block 1"),
        ("0 2 1 1", "0 1 1 1e30", 7, "outside block 1"),
        ("0 2 1 1", "0 2 1 2", 7, "off the diagonal"),
        ("0 2 1 1", "0 2 1 1.5", 7, "1.5 is not a whole number"),
        ("0 2 1 1", "0 1 2 1", 7, "already given as -1.5 on line 6"),
        ("0 2 1 1 0.5", "0 1 1 2 -1.5", 7, "already given as -1.5 on line 6"),
        ("2 2 2 2 1.0\n", "2 2", 11, "cut short"),
        (SPARSE[SPARSE.index("0 1 1 2") :], "", 5, "ends before its first matrix"),
        (SPARSE[SPARSE.index("1.0 4.0") :], "", 4, "ends before it has given the 2 entries"),
        ("2 2 2 2 1.0\n", "2 2 2 2 1.0\n*RANK1\n*1\n", 12, "rank-one"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_faults_in_a_sparse_file(tmp_path, old, new, line, cause):
    with pytest.raises(ProblemFileError, match=f"line {line}: .*{cause}"):
        fromsdpa(write(tmp_path, "p.dat-s", SPARSE.replace(old, new)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DENSE.replace("{-1.5, 0}", "{2, 0}"), r"line 7: .*not symmetric: entry \(2, 1\) is 2.0"),
        (DENSE[:-6], "line 9: .*take 18 numbers, but there are 17: .*cut short"),
        (DENSE + "5\n", "line 10: .*take 18 numbers, but there are 19"),
    ],
    ids=range(3),
)
def test_faults_in_a_dense_file(tmp_path, text, cause):
    with pytest.raises(ProblemFileError, match=cause):
        fromsdpa(write(tmp_path, "p.dat", text))


def test_warnings_point_at_the_caller(tmp_path):
    with pytest.warns(ProblemFileWarning, match="line 12: integrality is dropped") as caught:
        assert_same(fromsdpa(write(tmp_path, "p.dat-s", SPARSE + "*INTEGER\n*1\n")), SDP)
    assert caught[0].filename == __file__
    with pytest.warns(ProblemFileWarning, match="is the file whole"):
        fromsdpa(write(tmp_path, "p.dat-s", SPARSE[: SPARSE.index("2 1 2 2")]))


def read_costs(folder, words):
    text = f"{len(words)}\n1\n1\n{' '.join(words)}\n{len(words)} 1 1 1 1\n"
    return fromsdpa(write(folder, "p.dat-s", text)).b.tolist()


@given(st.lists(FINITE, min_size=1), st.sampled_from(["r", ".3e", ".15g", ".18E", ".40e", ".9f"]))
def test_numbers_are_rounded_as_python_rounds_them(tmp_path, values, style):
    words = [repr(value) if style == "r" else format(value / 2, style) for value in values]
    assert read_costs(tmp_path, words) == [float(word) for word in words]


def test_hard_numbers(tmp_path):
    words = ["9007199254740993", "18446744073709551617", "1e23", "2.4703282292062328e-324", "5."]
    words += ["1e-99999999999", "0e99999999999", "0." + "0" * 400 + "1e400"]
    assert read_costs(tmp_path, words) == [float(word) for word in words]
    assert read_costs(tmp_path, ["1.5D+02", "1.5-100", "-.5+200"]) == [150, 1.5e-100, -0.5e200]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["p.dat-s", "p.dat"])
@given(st.integers(0, 3), st.integers(1, 3), st.lists(st.integers(2, 5), max_size=2), st.data())
def test_writing_then_reading_keeps_every_bit(tmp_path, name, m, l, s, data):
    def numbers(*shape):
        return data.draw(arrays(float, shape, elements=FINITE))

    def symmetric(n):
        F = np.triu(numbers(m + 1, n, n))
        return (F + np.triu(F, 1).swapaxes(1, 2)).reshape(m + 1, -1)

    F = np.hstack([numbers(m + 1, l), *map(symmetric, s)])
    problem = F[1:].T, numbers(m), F[0], {"f": 0, "l": l, "q": [], "r": [], "s": s}
    tosdpa(tmp_path / name, *problem)
    assert_same(fromsdpa(tmp_path / name), problem)


MIXED = {"f": 2, "l": 2, "q": [1, 2, 4], "r": [2, 3, 5], "s": [1, 3, 2]}


@pytest.fixture(params=[feasreal, feascpx])
def mixed(request):
    At, b, c, K = request.param(6, MIXED, seed=3)
    x, y, info = sedumi(At, b, c, K, fid=0)
    assert info.numerr == 0
    return (At, b, c, K), np.vdot(c, x).real, y


def test_other_cones_are_converted_exactly(tmp_path, mixed):
    problem, value, y = mixed
    tosdpa(tmp_path / "p.dat-s", *problem)
    At, b, c, K = fromsdpa(tmp_path / "p.dat-s")
    y = np.concatenate([y.real, y.imag[np.array(problem[3].get("ycomplex", []), int) - 1]])
    assert eigK(c - At @ y, K).min() > -1e-7 and b @ y == pytest.approx(value, rel=1e-7)
    assert c @ sedumi(At, b, c, K, fid=0)[0] == pytest.approx(value, rel=1e-6)


@pytest.fixture
def csdp(tmp_path):
    if not shutil.which("csdp"):
        pytest.skip("CSDP is not installed")

    def solve(*problem):
        tosdpa(tmp_path / "p.dat-s", *problem)
        log = subprocess.run(["csdp", "p.dat-s"], cwd=tmp_path, capture_output=True, text=True)
        found = re.search(r"Primal objective value: (\S+)", log.stdout)
        return float(found[1]) if found else log.stdout

    return solve


def test_csdp_finds_the_same_objective(csdp, mixed):
    problem, value, _ = mixed
    assert csdp(*problem) == pytest.approx(-value, rel=1e-6)


def test_csdp_takes_empty_constraints(csdp):
    At, b, c, K = SDP
    At = np.insert(At, [1, 2], 0, axis=1)
    assert csdp(At, np.insert(b, [1, 2], 0), c, K) == pytest.approx(6, rel=1e-6)
    assert "primal infeasible" in csdp(At, np.insert(b, [1, 2], [0, 3]), c, K)


def test_padding_that_was_edited_is_kept(tmp_path):
    path = tmp_path / "p.dat-s"
    tosdpa(path, np.zeros((3, 1)), [0], [1, 2, 3])
    assert fromsdpa(path).c.tolist() == [1, 2, 3]
    path.write_text(path.read_text().replace("1 2 2 2 -1.0", "1 2 2 2 -2.0"))
    assert fromsdpa(path).c.tolist() == [1, 2, 3, 1, 1]


def test_what_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(ProblemFileError, match="no variables"):
        tosdpa(tmp_path / "p.dat-s", [], [], [])
    with pytest.raises(ProblemFileError, match="write a sparse one"):
        tosdpa(tmp_path / "p.dat", np.ones(10**5), 1, 0, {"q": 10**5})
    with pytest.raises(ProblemFileError, match="overflows"):
        tosdpa(tmp_path / "p.dat-s", [1e308, 1, 1], 1, 0, {"r": 3})
    assert not list(tmp_path.iterdir())
