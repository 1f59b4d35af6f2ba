import numpy as np
import pytest
from block_problems import (
    gaussian,
    identity,
    interior,
    plant,
    problem_of,
    random_vector,
    solved,
    through,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scorer import error, least_eigenvalue, matrices

from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Claim, Problem, Units
from sedumipy.presolve.chordal._merging import count_constraints
from sedumipy.presolve.chordal.cliques import Pattern, cheapest_cover
from sedumipy.presolve.chordal.completion import complete
from sedumipy.presolve.chordal.decomposition import decompose

seeds = st.integers(0, 2**32 - 1)
shapes = st.sampled_from(["band", "arrow", "ladder", "tree", "forest"])


def graph(rng, shape, n):
    """An adjacency matrix with its diagonal, and the vertices shuffled."""
    G, v = np.eye(n, dtype=bool), np.arange(1, n)
    if shape in ("tree", "forest"):
        G[v, rng.integers(0, v)] = rng.random(n - 1) < (1 if shape == "tree" else 0.9)
    else:
        for distance in {"band": (1, 2, 3), "arrow": (1,), "ladder": (1, 4)}[shape]:
            G |= np.eye(n, k=distance, dtype=bool)
        G[0] |= shape == "arrow"
    order = rng.permutation(n)
    return (G | G.T)[np.ix_(order, order)]


def sparse_problem(rng, claim, shape, layout):
    """Constraints on one row or one edge of each large block, and two on the whole pattern."""
    mask = np.ones(layout.size)
    for M in matrices(mask, layout):
        M *= graph(rng, shape, len(M)) if len(M) > 10 else 1
    rows = [random_vector(rng, layout) * mask for _ in range(2)]
    for _ in range(10):
        local = np.zeros(layout.size)
        for L, M in zip(matrices(local, layout), matrices(mask, layout), strict=True):
            i = rng.integers(len(M))
            members = [i, *rng.choice(np.flatnonzero(M[i]), 2)]
            L[np.ix_(members, members)] = M[np.ix_(members, members)]
        rows.append(random_vector(rng, layout) * local)
    return plant(rng, claim, layout, rows, interior(rng, layout), interior(rng, layout, mask))


@pytest.mark.parametrize("claim", Claim)
@pytest.mark.parametrize(
    "layout", [Layout(1, 2, (3,), (), (3, 150, 2), (2,)), Layout(psd=(120,), hermitian=(2, 100))]
)
@settings(max_examples=5)
@given(seeds, shapes)
def test_cliques_stand_for_a_block_and_answers_come_back(claim, layout, seed, shape):
    problem = sparse_problem(np.random.default_rng(seed), claim, shape, layout)
    reduction = decompose(problem)
    assert max(reduction.problem.layout.psd + reduction.problem.layout.hermitian) < 50
    assert error(problem, through(reduction, problem, claim)) < 1e-7


def test_a_feasibility_problem_keeps_an_interior_answer():
    given = sparse_problem(np.random.default_rng(0), Claim.OPTIMAL, "ladder", Layout(psd=(150,)))
    problem = problem_of(given.A.toarray(), given.b, 0 * given.c, given.layout)
    answer = through(decompose(problem), problem)
    assert error(problem, answer) < 1e-8 and least_eigenvalue(answer.x, problem.layout) > 1e-4


def max_cut(G):
    n = len(G)
    A = csr_array((np.ones(n), np.arange(n) * (n + 1), np.arange(n + 1)), shape=(n, n * n))
    signs = np.triu(np.random.default_rng(0).choice([-1.0, 1.0], G.shape), 1)
    b, c = np.ones(n), (G * (signs + signs.T)).ravel()
    return Problem(A, b, c, Layout(psd=(n,)), Units.of(b, c))


def test_a_long_torus_is_cut_at_its_cross_sections():
    around, along = (np.roll(np.eye(n), 1, 0) + np.roll(np.eye(n), -1, 0) for n in (5, 80))
    problem = max_cut(np.kron(around, np.eye(80)) + np.kron(np.eye(5), along))
    reduced = decompose(problem).problem
    assert reduced.b.size - 400 <= (len(reduced.layout.psd) - 1) * 10 * 11 / 2
    assert max(reduced.layout.psd) < 80
    assert error(problem, solved(problem, presolve=True)[Claim.OPTIMAL]) < 1e-7


@pytest.mark.parametrize(("n", "density"), [(30, 0.05), (200, 0.05), (200, 1)])
def test_small_dense_and_well_connected_blocks_are_left_alone(n, density):
    G = np.random.default_rng(0).random((n, n)) < density
    assert decompose(max_cut(G | G.T)) is None


def test_a_block_is_left_alone_when_another_takes_most_of_the_time():
    rng, layout = np.random.default_rng(0), Layout(psd=(150, 300))
    c = random_vector(rng, layout)
    next(matrices(c, layout))[~graph(rng, "band", 150)] = 0
    assert decompose(problem_of([identity(layout)], [1], c, layout)) is None


@given(seeds, shapes, st.booleans(), st.sampled_from([1, 2, 5]), st.sampled_from([0, 1e-13, 1e-9]))
def test_singular_cliques_that_roughly_agree_are_completed(seed, shape, hermitian, rank, noise):
    rng, n, none = np.random.default_rng(seed), 120, np.zeros(0, np.intp)
    G, kind = graph(rng, shape, n), np.dtype(complex if hermitian else float)
    cliques = cheapest_cover(Pattern(n, hermitian, np.flatnonzero(G), *[none] * 5)).cliques()
    # Columns that fade make eigenvalues of every size between 1 and the noise.
    factor = gaussian(rng, (n, rank), kind) * np.logspace(0, -5, rank)
    exact = factor @ factor.conj().T
    parts, covered = [], np.zeros_like(G)
    for clique in cliques:
        part = exact[np.ix_(clique.rows, clique.rows)]
        part = part + noise * gaussian(rng, part.shape, kind)
        parts.append((part + part.conj().T) / 2)
        covered[np.ix_(clique.rows, clique.rows)] = True
    X = np.zeros((n, n), kind)
    complete(cliques, parts, X)
    assert len(cliques) > 3 and covered[G].all() and (X.conj().T == X).all()
    assert abs(X - exact)[covered].max() < 10 * noise + 1e-14
    assert np.linalg.eigvalsh(X)[0] > -30 * noise - 1e-12


@given(seeds)
def test_constraints_are_counted_on_their_subtrees(seed):
    rng, n = np.random.default_rng(seed), 12
    parents = np.append(rng.integers(np.arange(1, n), n), n - 1)
    below = np.eye(n, dtype=int)
    for v in range(n - 1):
        below[parents[v]] += below[v]
    vertices = rng.integers(0, n, (6, 3))
    held = below[:, vertices].sum(axis=2)
    passing, ending = count_constraints(parents, np.repeat(np.arange(6), 3), vertices.ravel())
    assert (passing == ((held > 0) & (held < 3)).sum(axis=1)).all()
    assert (ending == np.bincount((held == 3).argmax(axis=0), minlength=n)).all()


def test_a_completion_keeps_the_digits_of_a_graded_diagonal():
    rng, n, none = np.random.default_rng(0), 120, np.zeros(0, np.intp)
    G = graph(rng, "band", n)
    cliques = cheapest_cover(Pattern(n, False, np.flatnonzero(G), *[none] * 5)).cliques()
    sizes = 10 ** rng.uniform(0, 5, n)
    factor = sizes[:, None] * rng.normal(size=(n, 2))
    X, parts = np.zeros((n, n)), [factor[own.rows] @ factor[own.rows].T for own in cliques]
    complete(cliques, parts, X)
    assert np.linalg.eigvalsh(X / np.outer(sizes, sizes))[0] > -1e-11


def test_the_leaves_of_a_wide_arrow_are_merged():
    G = np.eye(600, dtype=bool)
    G[:8] = G[:, :8] = True
    problem = max_cut(G)
    orders = (reduction := decompose(problem)).problem.layout.psd
    assert max(orders) < 100 and len(orders) < 60
    assert error(problem, through(reduction, problem, Claim.OPTIMAL)) < 1e-7
