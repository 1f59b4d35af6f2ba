"""Orderings and the symbolic factorisation, against elimination on a dense pattern."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sedumipy.linalg.sparse._kernels import Score, eliminate
from sedumipy.linalg.sparse.dissection import separators
from sedumipy.linalg.sparse.ldl import Analysis, SparseLDL
from sedumipy.linalg.sparse.ordering import minimum_degree


def pattern(M, diagonal=True):
    n = M.shape[0]
    M = sparse.csc_array(M, dtype=float)
    lower = sparse.csc_array(sparse.tril(M + M.T + sparse.eye_array(n), 0 if diagonal else -1))
    return n, lower.indptr.astype(np.intp), lower.indices.astype(np.intp)


def filled(M, order):
    L = (M | M.T | np.eye(len(M), dtype=bool))[np.ix_(order, order)]
    for j in range(len(M)):
        below = j + np.flatnonzero(L[j:, j])
        L[np.ix_(below, below)] = True
    return np.tril(L)


def shuffled(M, seed=0):
    order = np.random.default_rng(seed).permutation(M.shape[0])
    return sparse.csr_array(M)[order][:, order]


def mesh(side, dimensions):
    M = path = sparse.eye_array(side, k=1)
    for _ in range(dimensions - 1):
        M = sparse.kronsum(M, path)
    return M


@st.composite
def graphs(draw):
    """Overlapping cliques, in which some nodes have twins."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, cliques = draw(st.integers(0, 120)), draw(st.integers(0, 200))
    members = rng.random((n, cliques)) * n < draw(st.floats(0.5, 5))
    if draw(st.booleans()):
        members = members[rng.integers(max(n, 1), size=n)]
    return members @ members.T


@given(graphs())
def test_the_structure_is_that_of_elimination(M):
    analysis = Analysis(*pattern(M))
    assert_array_equal(np.sort(analysis.order), np.arange(len(M)))
    L = filled(M, analysis.order)
    counts = L.sum(axis=0)
    indptr, indices = analysis.structure()
    assert_array_equal(indptr, np.r_[0, np.cumsum(counts)])
    assert_array_equal(indices, np.nonzero(L.T)[1])
    assert (analysis.nonzeros, analysis.flops) == (counts.sum(), (counts**2).sum())


@pytest.mark.parametrize("score", Score)
@given(graphs(), st.booleans())
def test_each_score_gives_an_order_and_its_cost(score, M, diagonal):
    order, flops = eliminate(*pattern(M, diagonal), score)
    assert_array_equal(np.sort(order), np.arange(len(M)))
    counts = filled(M, order).sum(axis=0)
    # The estimate integrates x² over each column, and may join columns that differ a little.
    exact = (counts**2 - counts + 1 / 3).sum()
    assert exact - 1e-6 <= flops <= 1.1 * exact


def test_a_forest_has_no_fill():
    n = 5000
    children = np.flatnonzero(np.arange(n) % 50)
    parents = np.random.default_rng(0).integers(children)
    M = sparse.coo_array((np.ones(len(children)), (children, parents)), shape=(n, n))
    assert Analysis(*pattern(shuffled(M))).nonzeros == n + len(children)


def test_a_long_band_has_no_fill():
    n = 200_000
    M = sparse.eye_array(n, k=1) + sparse.eye_array(n, k=2)
    assert Analysis(*pattern(shuffled(M))).nonzeros == 3 * n - 3


def test_a_wide_band_has_hardly_any_fill():
    n, width = 1500, 200
    M = sparse.diags_array([1.0] * width, offsets=range(1, width + 1), shape=(n, n))
    assert Analysis(*pattern(shuffled(M))).nonzeros < 1.01 * (n + M.nnz)


def test_a_mesh_has_less_fill_than_by_nested_dissection():
    side = 100
    # The leading term of George's count (1973).
    assert Analysis(*pattern(mesh(side, 2))).nonzeros < 31 / 4 * side**2 * np.log2(side)


def test_a_costly_factor_gets_a_better_order_than_any_score_gives():
    cube = pattern(mesh(26, 3))
    assert Analysis(*cube).flops < min(eliminate(*cube, score)[1] for score in Score)
    assert_array_equal(minimum_degree(*cube, uses=1), eliminate(*cube, Score.MEAN_FILL)[0])


def test_dense_rows_come_last_by_degree():
    n = 3000
    M = sparse.lil_array(sparse.eye_array(n, k=1))
    M[5, :], M[2000, ::3], M[70, ::2] = 1, 1, 1
    assert_array_equal(minimum_degree(*pattern(M))[-3:], [2000, 70, 5])


def test_memory_is_small_in_the_analysis_and_foretold_for_the_factor():
    cube = pattern(mesh(24, 3))
    tracemalloc.start()
    try:
        analysis = Analysis(*cube)
        _, analysing = tracemalloc.get_traced_memory()
        SparseLDL(analysis)
        _, factoring = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert analysing < 2 * analysis.nonzeros
    assert 8 * analysis.nonzeros < factoring <= analysis.bytes < 1.3 * factoring


@pytest.mark.parametrize("analyse", [minimum_degree, Analysis])
@pytest.mark.parametrize(
    ("n", "indptr", "indices", "message"),
    [
        (-1, [0], [0], "not -1"),
        (2, [0, 1], [0], "needs 3 entries"),
        (2, [0, 1, 3], [0, 1], "needs 3 entries"),
        (2, [1, 1, 2], [0, 1], "starts at 1"),
        (2, [0, 3, 2], [0, 1], "not ascending at column 0"),
        (2, [0, 1, 2], [0, 0], r"\(0, 1\) is outside the lower triangle"),
        (2, [0, 1, 2], [2, 1], r"\(2, 0\) is outside the lower triangle"),
    ],
)
def test_a_bad_pattern_is_named(analyse, n, indptr, indices, message):
    with pytest.raises(ValueError, match=message):
        analyse(n, np.array(indptr, dtype=np.intp), np.array(indices, dtype=np.intp))


def test_separators_cut_a_cube_into_small_parts_and_save_work():
    n, indptr, indices = pattern(M := shuffled(mesh(22, 3)))
    cut = separators(n, indptr, indices, seed=0)
    _, parts = connected_components(M[~cut][:, ~cut], directed=False)
    assert np.bincount(parts).max() < n / 8 and cut.sum() < n / 3
    order, flops = eliminate(n, indptr, indices, Score.MEAN_FILL, 0, cut)
    assert_array_equal(np.sort(order), np.arange(n))
    assert flops < 0.9 * eliminate(n, indptr, indices, Score.MEAN_FILL)[1]


@given(graphs())
def test_any_graph_can_be_dissected(M):
    n, indptr, indices = pattern(M)
    cut = separators(n, indptr, indices, seed=0) if n else np.zeros(0, bool)
    order = eliminate(n, indptr, indices, Score.DEGREE, 0, cut)[0]
    assert_array_equal(np.sort(order), np.arange(n))
    assert not cut.any() or connected_components(M[~cut][:, ~cut], directed=False)[0] > 1
