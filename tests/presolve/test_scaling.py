"""The units that a problem defines: from its data, and from an iterate."""

import io

import numpy as np
import pytest
from block_problems import interior, plant, problem_of, random_vector, solved
from reductions import assert_well_formed, make
from scorer import error, least_eigenvalue

from sedumipy import sedumi
from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Answer, Claim
from sedumipy.presolve.base import Reduced
from sedumipy.presolve.scaling.balanced import balance, rebalance

LAYOUT = Layout(1, 3, (3, 4), (), (4,), (3,))


def planted(claim=Claim.OPTIMAL):
    rng = np.random.default_rng(0)
    rows = [random_vector(rng, LAYOUT) for _ in range(6)]
    return plant(rng, claim, LAYOUT, rows, interior(rng, LAYOUT), interior(rng, LAYOUT))


@pytest.mark.parametrize("claim", Claim)
def test_answers_come_back_from_the_datas_units(claim):
    balanced = balance(problem := planted(claim))
    assert_well_formed(balanced.problem)
    assert error(problem, balanced.restore(solved(balanced.problem)[claim])) < 1e-7


@pytest.mark.parametrize("seed", range(5))
def test_the_balanced_problem_hardly_depends_on_the_units_given(seed):
    problem, rng, groups = planted(), np.random.default_rng(seed), LAYOUT.groups
    columns = groups.factors(2.0 ** rng.integers(-20, 21, len(groups.diagonal)))
    rows = 2.0 ** rng.integers(-40, 41, len(problem.b))
    A = rows[:, None] * problem.A.toarray() * columns
    other = problem_of(A, 2.0**30 * rows * problem.b, 2.0**-25 * columns * problem.c, LAYOUT)
    first, second = (balance(each).problem for each in (problem, other))
    for u, v in (first.A.data, second.A.data), (first.b, second.b), (first.c, second.c):
        assert np.abs(np.log2(u[u != 0] / v[u != 0])).max() <= 4


def test_a_square_written_as_a_lorentz_cone_becomes_a_rotated_cone():
    # (t + 1, 2w, t − 1), beside a cone whose head cancels nothing.
    A = [[1, 0, 1, 0, 0, 3], [0, 2, 0, 1, 0, 0]]
    problem = make(A, [1, 1], [1, 0, -1, 0, 1, 0], Layout(lorentz=(3, 3)))
    assert balance(problem).problem.layout == Layout(lorentz=(3,), rotated=(3,))


def test_a_lopsided_iterate_gives_units_and_an_even_one_does_not():
    layout, rng = Layout(rotated=(3,), psd=(2,)), np.random.default_rng(0)
    problem = make([[0, 1, 0, 0, 0, 0, 0], [0, 0, 1, 1, 0, 0, 0]], [1, 1], np.ones(7), layout)
    even = Answer(Claim.OPTIMAL, np.array([1, 1, 1, 2, 1, 1, 2.0]), -rng.random(2))
    assert rebalance(Reduced(problem), even) is None
    lopsided = Answer(Claim.OPTIMAL, np.array([1e12, 1, 1e6, 2, 1e5, 1e5, 2e10]), even.y)
    form = rebalance(Reduced(problem), lopsided)
    x = form.restore(Answer(Claim.OPTIMAL, np.array([1, 1, 0, 1, 0, 0, 1.0]), np.zeros(2))).x
    assert least_eigenvalue(x, layout) >= 0 and x[0] > 1e4 * x[1] and x[6] > 1e4 * x[3]


@pytest.mark.parametrize("presolve", [1, 0])
@pytest.mark.parametrize("size", [1e6, 1e7, 1e12])
def test_a_large_square_in_a_rotated_cone_needs_no_second_start(size, presolve):
    # Minimise t subject to 2st ≥ ‖w‖², s = 1/2 and w₁ + w₂ = size.
    A, log = [[0, 1, 0, 0], [0, 0, 1, 1]], io.StringIO()
    x, _, info = sedumi(A, [0.5, size], [1, 0, 0, 0], {"r": 4}, fid=log, presolve=presolve)
    assert info.numerr == 0 and x[0] == pytest.approx(size**2 / 2)
    assert "again" not in log.getvalue()
