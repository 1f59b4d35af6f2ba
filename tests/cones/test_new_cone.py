"""A cone that the package does not know is solved, and passes through every reduction."""

from dataclasses import replace

import numpy as np
import pytest
from block_problems import (
    block_diagonal_mask,
    identity,
    interior,
    plant,
    problem_of,
    random_vector,
)
from packed_cone import PackedCone, PackedScaling
from scorer import error, matrices

from sedumipy import methods
from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Answer, Claim
from sedumipy.core.settings import Settings
from sedumipy.driver.solve import solve
from sedumipy.presolve import Level, presolve
from sedumipy.presolve.base import Reduced

NEW = (PackedCone(), PackedCone())
LAYOUTS = {
    "alone": Layout(others=NEW),
    "with scalars": Layout(free=1, nonneg=4, others=NEW),
    "with all": Layout(2, 3, lorentz=(3, 4), rotated=(4,), psd=(3,), hermitian=(2,), others=NEW),
}
SMALL = Layout(nonneg=2, psd=(4,), others=NEW)


def in_known_cones(problem):
    """X₁₁X₂₂ ≥ X₁₂² is a rotated cone in the packed entries, and those come just before."""
    layout = problem.layout
    rotated = layout.rotated + (3,) * len(layout.others)
    return replace(problem, layout=replace(layout, rotated=rotated, others=()))


def assert_agrees(problem, claim=Claim.OPTIMAL, status=None, **settings):
    twin = in_known_cones(problem)
    found, expected = solve(problem, Settings(**settings)), solve(twin, Settings())
    for result in (found, expected):
        assert (result.status.value, result.numerr) == (status or claim.value, 0)
    answer = Answer(claim, found.x, found.y)
    assert error(problem, answer) < 1e-7 and error(twin, answer) < 1e-7
    assert problem.c @ found.x == pytest.approx(problem.c @ expected.x, rel=1e-6, abs=1e-6)


def random_problem(layout, claim=Claim.OPTIMAL, m=4, mask=1, x=None, exposing=(), seed=0):
    rng = np.random.default_rng(seed)
    rows = [random_vector(rng, layout) * mask for _ in range(m)]
    x = interior(rng, layout) if x is None else x
    return plant(rng, claim, layout, rows, x, interior(rng, layout, mask), exposing)


@pytest.mark.parametrize("presolved", [False, True])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("claim", Claim)
@pytest.mark.parametrize("name", LAYOUTS)
def test_the_outcome_is_that_in_known_cones(name, claim, seed, presolved):
    assert_agrees(random_problem(LAYOUTS[name], claim, seed=seed), claim, presolve=presolved)


class Negated(PackedCone):
    """The negative semidefinite matrices: a cone with no entry that is positive all over it."""

    def centre(self):
        return -super().centre()

    def eigenvalues(self, x):
        return super().eigenvalues(-x)

    def scaling_at_centre(self, frame):
        return NegatedScaling(frame, np.eye(2), np.ones(2))


class NegatedScaling(PackedScaling):
    def __init__(self, frame, R, v):
        super().__init__(frame, R, v)
        self.G = -self.G


@pytest.mark.parametrize("claim", Claim)
def test_no_entry_of_a_cone_is_taken_to_be_positive(claim):
    problem = random_problem(LAYOUTS["with scalars"], claim)
    signs = np.where(np.arange(problem.layout.size) < problem.layout.linear, 1, -1)
    layout = replace(problem.layout, others=(Negated(), Negated()))
    negated = problem_of(problem.A.toarray() * signs, problem.b, problem.c * signs, layout)
    found = solve(negated, Settings())
    assert found.status == claim.value
    assert error(problem, Answer(claim, found.x * signs, found.y)) < 1e-7


def with_pattern(layout, pattern, **keywords):
    mask = np.ones(layout.size)
    next(matrices(mask, layout))[:] = pattern
    return random_problem(layout, mask=mask, **keywords)


def with_rows(problem, rows, b):
    return problem_of([*problem.A.toarray(), *rows], [*problem.b, *b], problem.c, problem.layout)


def fixed_scalar():
    return with_rows(random_problem(SMALL, x=identity(SMALL)), np.eye(1, SMALL.size), [1])


def dependent_row():
    problem = random_problem(SMALL)
    return with_rows(problem, [problem.A.toarray().sum(axis=0)], [problem.b.sum()])


def block_in_two_parts():
    return with_pattern(SMALL, block_diagonal_mask(np.random.default_rng(0), [2, 2]))


def primal_face():
    x, row = identity(SMALL), np.zeros(SMALL.size)
    next(matrices(x, SMALL))[0, 0], next(matrices(row, SMALL))[0, 0] = 0, 1
    return random_problem(SMALL, x=x, exposing=[row])


def dual_face():
    rng, mask, z = np.random.default_rng(0), np.ones(SMALL.size), identity(SMALL)
    next(matrices(mask, SMALL))[0, 0] = 0
    rows = [random_vector(rng, SMALL) * mask for _ in range(7)]
    return plant(rng, Claim.OPTIMAL, SMALL, rows, interior(rng, SMALL), z * mask)


def matrix_variable_in_y():
    """Each entry of a block of the slack is a y of its own."""
    rng, n = np.random.default_rng(0), 30
    layout = Layout(free=2, psd=(n,), others=NEW)
    rows = np.zeros((n * (n + 1) // 2, layout.size))
    for row, i, j in zip(rows, *np.triu_indices(n), strict=True):
        X = next(matrices(row, layout))
        X[i, j] = X[j, i] = 1
        row[: layout.vector_size] = rng.normal(size=layout.vector_size) * (i == j)
    return plant(rng, Claim.OPTIMAL, layout, rows, identity(layout), identity(layout))


def banded_block():
    n = 150
    band = abs(np.subtract.outer(np.arange(n), np.arange(n))) <= 1
    return with_pattern(replace(SMALL, psd=(n,)), band)


def with_blocks(layout, draw):
    """A problem whose rows have the blocks that `draw` returns."""
    rng = np.random.default_rng(0)
    rows = [random_vector(rng, layout) for _ in range(4)]
    for row in rows:
        for X, block in zip(matrices(row, layout), draw(rng), strict=True):
            X[:] = block
    return plant(rng, Claim.OPTIMAL, layout, rows, identity(layout), identity(layout))


def embedded_hermitian_block():
    def draw(rng):
        P, Q = rng.normal(size=(2, 2, 2))
        return [np.block([[P + P.T, Q.T - Q], [Q - Q.T, P + P.T]])]

    return with_blocks(SMALL, draw)


def repeated_block():
    def draw(rng):
        M = rng.normal(size=(8, 8))
        return [M + M.T] * 2

    return with_blocks(replace(SMALL, psd=(8, 8)), draw)


@pytest.mark.parametrize(
    ("build", "is_reduced"),
    [
        (fixed_scalar, lambda p: p.layout.nonneg < 2),
        (dependent_row, lambda p: len(p.b) == 4),
        (block_in_two_parts, lambda p: p.layout.psd == (2, 2)),
        (primal_face, lambda p: p.layout.psd == (3,) and len(p.b) == 4),
        (dual_face, lambda p: p.layout.psd == (3,)),
        (matrix_variable_in_y, lambda p: len(p.b) <= 8),
        (banded_block, lambda p: max(p.layout.psd) < 150),
        (embedded_hermitian_block, lambda p: p.layout.hermitian == (2,)),
        (repeated_block, lambda p: p.layout.psd == (8,)),
    ],
)
def test_a_reduction_fires_and_lets_the_cone_through(build, is_reduced):
    problem = build()
    presolved = presolve(Reduced(problem), Level.ALL)
    reduced = presolved.problem
    assert is_reduced(reduced) and reduced.layout.others == NEW
    # A whole solve could hide a wrong way back, by starting again without presolve.
    inner = solve(reduced, Settings(presolve=False))
    assert error(problem, presolved.restore(Answer(Claim.OPTIMAL, inner.x, inner.y))) < 1e-7
    # Where one side has no interior, the other's optimum is not attained.
    assert_agrees(problem, status="ill-posed" if build in (primal_face, dual_face) else "optimal")


def test_a_new_cone_is_not_taken_for_a_polyhedron():
    assert Layout(free=1, nonneg=4).is_polyhedral
    assert not LAYOUTS["with scalars"].is_polyhedral and not LAYOUTS["alone"].is_polyhedral


ANY_CONE = [
    *("auto", "sedumi", "full-nt", "short-step", "long-step", "predictor-corrector", "potential"),
    *("projective", "primal-barrier", "sparse-hkm"),
]


@pytest.mark.parametrize("method", ANY_CONE)
def test_the_methods_for_any_symmetric_cone_take_it(method):
    assert_agrees(random_problem(SMALL), method=method)


@pytest.mark.parametrize("method", [name for name in methods.NAMES if name not in ANY_CONE])
def test_the_other_methods_say_that_they_cannot(method):
    with pytest.raises(ValueError, match=f"'{method}'.* takes? no .* K(.s)?; method 'sedumi'"):
        solve(random_problem(SMALL), Settings(method=method))
