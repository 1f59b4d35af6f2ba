import numpy as np
import pytest
from block_problems import (
    block_diagonal_mask,
    identity,
    interior,
    plant,
    problem_of,
    random_vector,
    solved,
    through,
)
from hypothesis import given
from hypothesis import strategies as st
from scorer import cones, error, least_eigenvalue, matrices

from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Claim
from sedumipy.presolve.blocks.split import split_blocks

seeds = st.integers(0, 2**32 - 1)
partitions = st.lists(st.lists(st.integers(1, 4), min_size=1, max_size=3), max_size=2)


def partitioned(rng, claim, real, hermitian):
    layout = Layout(1, 2, (3, 1), (), tuple(map(sum, real)), tuple(map(sum, hermitian)))
    mask = np.ones(layout.size)
    for M, sizes in zip(matrices(mask, layout), real + hermitian, strict=True):
        M *= block_diagonal_mask(rng, sizes)
    rows = [random_vector(rng, layout) * mask for _ in range(3)]
    return plant(rng, claim, layout, rows, interior(rng, layout), interior(rng, layout, mask))


@pytest.mark.parametrize("claim", Claim)
@given(seeds, partitions, partitions)
def test_parts_become_blocks_and_answers_come_back(claim, seed, real, hermitian):
    problem = partitioned(np.random.default_rng(seed), claim, real, hermitian)
    reduction = split_blocks(problem)
    layout = reduction.problem.layout
    real, hermitian = ([n for sizes in blocks for n in sizes] for blocks in (real, hermitian))
    assert sorted(layout.psd) == sorted(n for n in real if n > 1)
    assert sorted(layout.hermitian) == sorted(n for n in hermitian if n > 1)
    assert (layout.nonneg, layout.lorentz) == (3 + (real + hermitian).count(1), (3,))
    assert not reduction.lossy and split_blocks(reduction.problem) is None
    assert error(problem, through(reduction, problem, claim)) < 1e-7


@given(seeds, partitions, partitions)
def test_feasibility_problems_keep_an_interior_answer(seed, real, hermitian):
    given = partitioned(np.random.default_rng(seed), Claim.OPTIMAL, real, hermitian)
    problem = problem_of(given.A.toarray(), given.b, 0 * given.c, given.layout)
    answer = solved(problem, presolve=True)[Claim.OPTIMAL]
    assert error(problem, answer) < 1e-7 and least_eigenvalue(answer.x, problem.layout) > 1e-4


def test_rows_and_cones_with_no_data_are_in_the_interior():
    layout = Layout(lorentz=(3,), psd=(3,), hermitian=(2,))
    row = np.zeros(layout.size)
    next(matrices(row, layout))[1, 1] = 1
    problem = problem_of([row], [2], 0 * row, layout)
    answer = solved(problem, presolve=True)[Claim.OPTIMAL]
    assert error(problem, answer) < 1e-8 and least_eigenvalue(answer.x, layout) > 1e-4


def test_a_hermitian_block_with_real_data_becomes_real():
    rng, layout = np.random.default_rng(0), Layout(hermitian=(4,))
    mask = np.tile([1.0, 0.0], 16)
    rows = [random_vector(rng, layout) * mask for _ in range(3)]
    z = interior(rng, layout, mask)
    problem = plant(rng, Claim.OPTIMAL, layout, rows, interior(rng, layout), z)
    reduction = split_blocks(problem)
    assert reduction.problem.layout == Layout(psd=(4,))
    assert error(problem, through(reduction, problem)) < 1e-7


def with_idle_cones(rng):
    """One constraint, on the first row of each block; the rest has a cost inside the cone."""
    layout = Layout(nonneg=1, lorentz=(3, 2), psd=(4,), hermitian=(3,))
    row, c = np.zeros(layout.size), interior(rng, layout)
    row[0] = 1
    for A, C in zip(matrices(row, layout), matrices(c, layout), strict=True):
        A[0, 0], C[0, 1:], C[1:, 0] = 1, 0, 0
    return row, c, layout


def test_cones_that_no_constraint_touches_are_removed():
    row, c, layout = with_idle_cones(np.random.default_rng(1))
    next(matrices(c, layout))[1:, 1:] = 1  # On the boundary, with eigenvalues that round below it.
    problem = problem_of([row], [1], c, layout)
    reduction = split_blocks(problem)
    assert reduction.problem.layout == Layout(nonneg=3)
    assert error(problem, through(reduction, problem)) < 1e-8


@pytest.mark.parametrize("cone", range(4))
@pytest.mark.parametrize("depth", [1e-9, 1, 100])
def test_an_untouched_cone_whose_cost_is_outside_gives_a_certificate(cone, depth):
    row, c, layout = with_idle_cones(np.random.default_rng(2))
    part = [*cones(c, layout), *(C[1:, 1:] for C in matrices(c, layout))][cone]
    if cone < 2:
        part[0] = np.linalg.norm(part[1:]) - depth
    else:
        part -= (np.linalg.eigvalsh(part)[0] + depth) * np.eye(len(part))
    problem = problem_of([row], [1], c, layout)
    answer = split_blocks(problem)
    assert answer.claim is Claim.DUAL_INFEASIBLE and error(problem, answer) == 0


def test_connected_blocks_are_left_alone():
    layout = Layout(1, 1, (2,), (), (2, 3), (2,))
    # The constraint is diagonal: only the cost connects the rows.
    c = random_vector(np.random.default_rng(3), layout)
    assert split_blocks(problem_of([identity(layout)], [1], c, layout)) is None
