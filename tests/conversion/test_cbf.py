"""Reading and writing CBF files."""

import gzip
import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from planted import all_cone_mixes, seeds, with_optimum
from problem_files import CBF, assert_same, write

from sedumipy import feascpx, getproblem, sedumi
from sedumipy.conversion import (
    Limits,
    ProblemFileError,
    ProblemFileWarning,
    fromcbf,
    tocbf,
    tomat,
    tosdpa,
)

pytestmark = pytest.mark.filterwarnings("error::sedumipy.conversion.ProblemFileWarning")


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: fromcbf(write(tmp_path, "p.cbf", text), **options)


def solution_of(problem):
    x, y, info = sedumi(problem, fid=0)
    assert (info.status, info.numerr) == ("optimal", 0)
    return problem.solution(x, y)


def test_a_solution_is_in_the_files_terms(read):
    solution = solution_of(read(CBF))
    assert solution.objective == pytest.approx(10 - np.e - 4 - 6)
    assert solution.variables == pytest.approx([np.e, 2, -3])
    np.testing.assert_allclose(solution.matrices, [[[3, 3], [3, 3]]], atol=1e-6)
    np.testing.assert_allclose(solution.matrix_duals, [[[-1, 1], [1, -1]]], atol=1e-6)
    np.testing.assert_allclose(solution.duals, [-1, 0, np.e, 2, -2], atol=1e-6)


@pytest.mark.parametrize(
    ("cone", "least"),
    [
        ("Q", np.hypot(2, 3)),
        ("QR", 9 / 4),
        ("EXP", 2 * np.exp(-3 / 2)),
        ("EXP*", 3 * np.exp(-2 / 3 - 1)),
        ("@0:POW", 3**4 / 2**3),
        ("@0:POW*", 3**4 / (2 / 0.75) ** 3 * 0.25),
    ],
)
@pytest.mark.parametrize("side", ["VAR", "CON"])
def test_the_least_head_of_each_cone(read, side, cone, least):
    # The other two entries are 2 and −3.
    weights = "".join(f"{word}\n1 2\n2\n1\n3\n" for word in ("POWCONES", "POW*CONES"))
    parts = {
        "VAR": f"VAR\n3 1\n{cone} 3\nCON\n2 1\nL= 2\nACOORD\n2\n0 1 1\n1 2 1\nBCOORD\n2\n0 -2\n1 3",
        "CON": f"VAR\n1 1\nF 1\nCON\n3 1\n{cone} 3\nACOORD\n1\n0 0 1\nBCOORD\n2\n1 2\n2 -3",
    }
    problem = read(f"VER\n3\n{weights}OBJSENSE\nMIN\n{parts[side]}\nOBJACOORD\n1\n0 1\n")
    assert solution_of(problem).objective == pytest.approx(least, rel=1e-7)


def test_how_a_file_was_saved_makes_no_difference(read, tmp_path):
    clean = read(CBF)
    for text in CBF.replace("\n", "\r\n").encode("utf-16"), CBF.replace(" ", "\t").rstrip():
        assert_same(read(text), clean)
    write(tmp_path, "packed.cbf.gz", gzip.compress(CBF.encode()))
    assert_same(getproblem(tmp_path / "packed"), clean)
    assert_same(getproblem(write(tmp_path, "unnamed.txt", CBF)), clean)


@pytest.mark.parametrize(
    ("more", "message"),
    [("INT\n1\n0\n", "integ"), ("CHANGE\nOBJBCOORD\n5\n", "only the first problem is read")],
)
def test_what_is_dropped_gets_a_warning(read, more, message):
    with pytest.warns(ProblemFileWarning, match=message):
        relaxed = read(CBF + more)
    assert_same(relaxed, read(CBF))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("VER\n3\n", "", "expected VER"),
        ("VER\n3", "VER\n9", "version"),
        ("MAX", "BEST", "MIN or MAX"),
        ("EXP 3", "SVECPSD 3", "SVECPSD"),
        ("EXP 3\nL= 1", "EXP 2\nL= 2", "EXP"),
        ("EXP 3", "@0:POW 3", "POW"),
        ("L- 1", "L- 2", "entries"),
        ("OBJBCOORD\n10", "OBJBCOORD\nten", "'ten' is not a number"),
        ("OBJBCOORD", "OBJXCOORD", "OBJXCOORD"),
        ("OBJACOORD\n2\n0 -1", "OBJACOORD\n2\n1 -1", "already given"),
        ("OBJACOORD\n2\n0 -1", "OBJACOORD\n2\n7 -1", "7"),
        ("OBJACOORD\n2", "OBJACOORD\n1", "more lines than it says"),
        ("DCOORD\n1", "DCOORD\n2", "cut short"),
        ("OBJSENSE\nMAX\n", "", "no OBJSENSE"),
    ],
    ids=lambda value: re.sub(r"\W+", " ", value),
)
def test_a_fault_is_named_with_its_line(read, old, new, cause):
    assert old in CBF
    with pytest.raises(ProblemFileError, match=cause) as caught:
        read(CBF.replace(old, new))
    assert caught.value.line


def test_declared_sizes_are_checked_before_anything_is_made(read):
    with pytest.raises(ProblemFileError, match="variables"):
        read("VER\n3\nOBJSENSE\nMIN\nPSDVAR\n1\n900000\n")
    with pytest.raises(ProblemFileError, match="constraints"):
        read(CBF, limits=Limits(constraints=2))


@given(seed=seeds, K=all_cone_mixes)
def test_a_written_problem_keeps_its_optimum(tmp_path, seed, K):
    planted = with_optimum(seed, K)
    tocbf(tmp_path / "p.cbf", *planted.arguments, sign=-1, constant=2)
    value = solution_of(getproblem(tmp_path / "p.cbf")).objective
    assert value == pytest.approx(2 - planted.objective, rel=1e-6, abs=1e-6)
    tomat(tmp_path / "p.mat", *planted.arguments)
    x = sedumi(getproblem(tmp_path / "p.mat"), fid=0)[0]
    assert planted.c @ x == pytest.approx(planted.objective, rel=1e-6, abs=1e-6)


def test_a_complex_problem_is_written_as_a_real_one(tmp_path):
    problem = feascpx(4, {"l": 2, "q": [3], "s": [3]}, density=1)
    tocbf(tmp_path / "p.cbf", *problem)
    value = np.vdot(problem[2], sedumi(*problem, fid=0)[0]).real
    assert solution_of(getproblem(tmp_path / "p.cbf")).objective == pytest.approx(value, rel=1e-7)


def test_a_format_says_what_it_cannot_hold(read, tmp_path):
    with pytest.raises(ProblemFileError, match="exponential"):
        tosdpa(tmp_path / "p.dat-s", *read(CBF))
    for writer, name in (tocbf, "q.cbf"), (tosdpa, "q.dat-s"):
        with pytest.raises(ProblemFileError, match="quadratic"):
            writer(tmp_path / name, [1, 1], 1, [0, 0], {"l": 2, "quadratic": np.eye(2)})
    assert [path.name for path in tmp_path.iterdir()] == ["p.cbf"]


@pytest.mark.parametrize(
    ("name", "value"),
    [("example1", 0.70571049), ("example4", 5.0984456), ("expdesign_D_8_4", 0.84096075)],
)
def test_public_problems(shared, name, value):
    with warnings.catch_warnings(action="ignore"):  # Of integers.
        problem = getproblem(shared / "problems/cbf" / name)
    assert solution_of(problem).objective == pytest.approx(value, rel=1e-6)
