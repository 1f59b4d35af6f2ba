"""Quadratic objectives and rows, in QPS and MATLAB files."""

import gzip

import numpy as np
import pytest
from problem_files import write
from scipy.io import savemat
from scipy.sparse import csc_array

from sedumipy import getproblem, sedumi
from sedumipy.conversion import ProblemFileError, tomat

pytestmark = pytest.mark.filterwarnings("error::sedumipy.conversion.ProblemFileWarning")

# Minimise a² + ab + b² − 3a + 7, with a + b ≥ 2, a ≥ 0 and −5 ≤ b ≤ 4: 4.75, at (2.5, −0.5).
LINEAR_PART = """\
NAME qp
ROWS
 N cost
 G low
COLUMNS
 a cost -3 low 1
 b low 1
RHS
 r low 2 cost -7
BOUNDS
 LO u b -5
 UP u b 4
"""
SECTIONS = {
    "triangle": "QUADOBJ\n a a 2\n b a 1\n b b 2\nENDATA\n",
    "whole": "QMATRIX\n a a 2\n b a 1\n a b 1\n b b 2\nENDATA\n",
    "named": "QSECTION cost\n a a 2\n a b 1\n b b 2\nENDATA\n",
    "appended": "ENDATA\nNAME qp\nQSECTION cost\n a a 2\n a b 1\n b b 2\nENDATA\n",
}


@pytest.fixture
def read(tmp_path):
    return lambda text: getproblem(write(tmp_path, "p.qps", text))


def solution_of(problem):
    x, y, info = sedumi(*problem, fid=0)
    assert (info.status, info.numerr) == ("optimal", 0)
    return problem.solution(x, y)


@pytest.mark.parametrize("section", SECTIONS)
def test_each_way_to_give_the_objective(read, section):
    solution = solution_of(read(LINEAR_PART + SECTIONS[section]))
    assert solution.objective == pytest.approx(4.75)
    assert solution.variables == pytest.approx({"a": 2.5, "b": -0.5})
    assert solution.duals == pytest.approx({"low": 1.5})
    assert solution.reduced_costs == pytest.approx({"a": 0, "b": 0}, abs=1e-8)


@pytest.mark.parametrize("bound", [50, 9000])
def test_a_bound_that_plays_no_part_costs_the_objective_no_digits(read, bound):
    solution = solution_of(read(LINEAR_PART.replace("b -5", f"b -{bound}") + SECTIONS["whole"]))
    assert solution.objective == pytest.approx(4.75, rel=1e-8)


def test_a_concave_objective_may_be_maximised(read):
    text = LINEAR_PART.replace("ROWS", "OBJSENSE MAX\nROWS").replace("cost -", "cost ")
    solution = solution_of(read(text + "QUADOBJ\n a a -2\n b a -1\n b b -2\nENDATA\n"))
    assert (solution.objective, solution.duals["low"]) == pytest.approx((-4.75, -1.5))


@pytest.mark.parametrize(("kind", "sign"), [("L", 1), ("G", -1)])
def test_a_convex_quadratic_row(read, kind, sign):
    # Minimise −3a − 4b over the disc a² − 2a + b² ≤ 24, of radius 5 about (1, 0).
    solution = solution_of(
        read(
            f"NAME\nROWS\n N cost\n {kind} disc\nCOLUMNS\n a cost -3 disc {-2 * sign}\n b cost -4\n"
            f"RHS\n r disc {24 * sign}\nBOUNDS\n LO u a -1\n"
            f"QCMATRIX disc\n a a {sign}\n b b {sign}\nENDATA\n"
        )
    )
    assert solution.variables == pytest.approx({"a": 4, "b": 4})
    assert solution.activities == pytest.approx({"disc": 24 * sign})
    assert (solution.objective, solution.duals["disc"]) == pytest.approx((-28, -0.5 * sign))


@pytest.mark.parametrize(
    ("section", "cause"),
    [
        ("QUADOBJ\n a a 1\n a b 2\n b b 1", "not convex"),
        ("QUADOBJ\n a c 1", "no column named 'c'"),
        ("QUADOBJ\n a a 1\n a a 1", "already given"),
        ("QUADOBJ\n a a x", "'x' is not a number"),
        ("QUADOBJ\n a a", "expected"),
        ("QCMATRIX low\n a a 1", "not convex"),
        ("QCMATRIX high\n a a 1", "no row named 'high'"),
    ],
)
def test_a_fault_is_named(read, section, cause):
    with pytest.raises(ProblemFileError, match=cause):
        read(f"{LINEAR_PART}{section}\nENDATA\n")


def test_a_matlab_program(tmp_path):
    parts = {"P": [[2, 1], [1, 2]], "q": [-3, 0], "r": 7, "A": [[1, 1], [1, 0], [0, 1]]}
    limits = {"l": [2, 0, -5], "u": [1e20 - 1e6, 1e20, 4]}
    savemat(tmp_path / "qp.mat", parts | limits)
    assert getproblem(tmp_path / "qp.mat").program.row_upper.tolist() == [np.inf, np.inf, 4]
    solution = solution_of(getproblem(tmp_path / "qp.mat"))
    assert solution.objective == pytest.approx(4.75)
    assert solution.duals == pytest.approx({"r1": 1.5, "r2": 0, "r3": 0}, rel=1e-7, abs=1e-8)
    savemat(tmp_path / "qp.mat", parts | limits | {"P": [[2, 1], [0, 2]]})
    with pytest.raises(ProblemFileError, match="one side of its diagonal"):
        getproblem(tmp_path / "qp.mat")


@pytest.mark.parametrize("version", ["7", "7.3"])
def test_q_survives_a_matlab_file(read, tmp_path, version):
    problem = read(LINEAR_PART + SECTIONS["whole"])
    tomat(tmp_path / "p.mat", *problem, version=version)
    assert np.array_equal(getproblem(tmp_path / "p.mat").Q.toarray(), problem.Q.toarray())


def test_public_files_read_as_in_highs(shared, tmp_path):
    highspy = pytest.importorskip("highspy")
    compared = 0
    for path in sorted(shared.glob("problems/qps/*.gz")):
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        unpacked = write(tmp_path, "p.mps", gzip.decompress(path.read_bytes()))
        if highs.readModel(str(unpacked)) != highspy.HighsStatus.kOk:
            continue
        model, ours = highs.getModel(), getproblem(path).program
        H, lp = model.hessian_, model.lp_
        lower = csc_array((H.value_, H.index_, H.start_), shape=ours.Q.shape).toarray()
        assert np.array_equal(lower, np.tril(ours.Q.toarray())), path
        assert np.array_equal([ours.cost, ours.upper], [lp.col_cost_, lp.col_upper_]), path
        assert ours.constant == lp.offset_, path
        compared += 1
    assert compared >= 10


@pytest.mark.parametrize(
    ("name", "value"), [("HS21", -99.96), ("DUALC1", 6155.2508), ("QSHARE2B", 11703.692)]
)
@pytest.mark.parametrize("folder", ["qps", "maros"])
def test_public_problems(shared, folder, name, value):
    problem = getproblem(shared / "problems" / folder / name)
    assert solution_of(problem).objective == pytest.approx(value, rel=1e-7)
