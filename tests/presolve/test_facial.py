from itertools import combinations, product

import numpy as np
import pytest
from block_problems import gaussian, interior, plant, problem_of, random_vector, solved, through
from hypothesis import given
from hypothesis import strategies as st
from scorer import cones, error, least_eigenvalue, matrices

from sedumipy import getproblem, sedumi
from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Answer, Claim
from sedumipy.presolve.facial.reduction import reduce_faces

seeds = st.integers(0, 2**32 - 1)
# For each block, its order and the rank of the exposing matrix.
ranked = st.lists(st.integers(2, 6).flatmap(lambda n: st.tuples(st.just(n), st.integers(0, n))))
blocks = ranked.map(lambda pairs: pairs[:2])


def unit(n, i, j):
    M = np.zeros((n, n))
    M[i, j] = M[j, i] = 1
    return M.ravel()


def on_a_face(rng, claim, real, hermitian, diagonal):
    """Two constraints that each expose part of a face, in every kind of cone, and three others."""
    orders = [tuple(n for n, _ in pairs) for pairs in (real, hermitian)]
    layout = Layout(1, 4, (3, 4, 3), (), *orders)
    x, exposing = interior(rng, layout), np.zeros((2, layout.size))
    x[1], exposing[0, 1] = 0, 1
    inside, boundary, _ = cones(exposing[1], layout)
    inside[:], boundary[:] = (2, 1, -1), (7, 2, -3, 6)
    cones(x, layout)[0][:], cones(x, layout)[1][:] = 0, np.array([7, -2, 3, -6]) / 7
    views = (matrices(vector, layout) for vector in (x, *exposing))
    for (n, rank), X, *halves in zip(real + hermitian, *views, strict=True):
        basis = np.linalg.qr(gaussian(rng, (n, n), X.dtype))[0]
        if diagonal:
            basis = np.eye(n)[rng.permutation(n)]
        parts = basis[:, : rank // 2], basis[:, rank // 2 : rank], basis[:, rank:]
        for M, part in zip((*halves, X), parts, strict=True):
            M[:] = part @ part.conj().T
            M[:] = (M + M.conj().T) / 2
    rows = [random_vector(rng, layout) for _ in range(3)]
    return plant(rng, claim, layout, rows, x, interior(rng, layout), exposing * [[100], [-0.01]])


@pytest.mark.parametrize("claim", Claim)
@given(seeds, blocks, blocks, st.booleans())
def test_a_face_is_found_and_answers_come_back(claim, seed, real, hermitian, diagonal):
    problem = on_a_face(np.random.default_rng(seed), claim, real, hermitian, diagonal)
    reduction = reduce_faces(problem)
    layout = reduction.problem.layout
    real, hermitian = ([n - rank for n, rank in pairs] for pairs in (real, hermitian))
    assert layout.psd == tuple(n for n in real if n > 1)
    assert layout.hermitian == tuple(n for n in hermitian if n > 1)
    assert (layout.nonneg, layout.lorentz) == (4 + (real + hermitian).count(1), (3,))
    assert error(problem, through(reduction, problem, claim)) < 2e-7


@given(seeds, blocks, blocks, st.booleans())
def test_with_no_cost_x_and_y_are_strictly_complementary(seed, real, hermitian, diagonal):
    given = on_a_face(np.random.default_rng(seed), Claim.OPTIMAL, real, hermitian, diagonal)
    problem = problem_of(given.A.toarray(), given.b, 0 * given.c, given.layout)
    answer = through(reduce_faces(problem), problem)
    assert error(problem, answer) < 1e-8 and abs(problem.b @ answer.y) < 1e-8
    assert least_eigenvalue(answer.x - answer.y @ problem.A, problem.layout) > 1e-4


@pytest.mark.parametrize("claim", Claim)
@given(seeds, st.integers(1, 2), st.integers(0, 2))
def test_a_zero_diagonal_in_the_dual_frees_its_row(claim, seed, real, hermitian):
    rng, layout = np.random.default_rng(seed), Layout(1, 2, (3, 3), (), (4,), (4,))
    mask, live = np.ones((2, layout.size))
    cones(mask, layout)[0][0] = cones(live, layout)[0][:] = 0
    views = matrices(mask, layout), matrices(live, layout)
    for count, M, L in zip((real, hermitian), *views, strict=True):
        lost = rng.permutation(4)[:count]
        M[lost, lost] = L[lost] = L[:, lost] = 0
    rows = [random_vector(rng, layout) * mask for _ in range(24)]
    problem = plant(rng, claim, layout, rows, interior(rng, layout), interior(rng, layout, live))
    reduction = reduce_faces(problem)
    reduced = reduction.problem.layout
    assert (reduced.lorentz, reduced.psd, reduced.hermitian) == (
        (3,),
        (4 - real,),
        (4 - hermitian,),
    )
    assert error(problem, through(reduction, problem, claim)) < 2e-7


@pytest.mark.parametrize("sign", [1, -1])
def test_a_semidefinite_constraint_with_the_wrong_sign_is_a_certificate(sign):
    rng, layout = np.random.default_rng(0), Layout(1, 2, (3,), (), (3,), (3,))
    rows = [random_vector(rng, layout), sign * interior(rng, layout)]
    problem = problem_of(rows, [1, -sign * 1e-3], interior(rng, layout), layout)
    answer = reduce_faces(problem)
    assert answer.claim is Claim.PRIMAL_INFEASIBLE and error(problem, answer) == 0
    assert reduce_faces(problem_of(rows, [1, sign], problem.c, layout)) is None
    # What is only the rounding of a zero exposes a face, as that zero would.
    face = reduce_faces(problem_of(rows, [1, -sign * 1e-17], problem.c, layout))
    assert face.certificate is None and face.problem.layout == Layout(free=1)


@pytest.mark.parametrize(
    ("layout", "row"),
    [
        (Layout(free=1, psd=(2,)), [1, 1, 0, 0, 1]),
        (Layout(nonneg=1, psd=(2,)), [1, -1, 0, 0, -1]),
        (Layout(psd=(2,)), [1, 1, 1, 0]),
        (Layout(psd=(2,)), [1, 1, 1, 1 - 1e-12]),
        (Layout(psd=(3,)), [1, -0.6, -0.6, -0.6, 1, -0.6, -0.6, -0.6, 1]),
        (Layout(hermitian=(2,)), [1, 0, 0.8, 0.8, 0.8, -0.8, 1, 0]),
        (Layout(lorentz=(3,)), [5 - 1e-12, 3, 4]),
        (Layout(lorentz=(2, 2)), [1, 0, 0, 1]),
    ],
)
def test_an_indefinite_constraint_exposes_nothing(layout, row):
    c = interior(np.random.default_rng(0), layout)
    assert reduce_faces(problem_of([row], [0], c, layout)) is None


def test_a_constraint_that_cancels_on_the_face_leaves_no_noise():
    rng = np.random.default_rng(0)
    a, v = rng.standard_normal((2, 5))
    rows = [np.outer(a, a), np.outer(a, v) + np.outer(v, a), np.eye(5)]
    problem = problem_of(rows, [0, 0, 1], interior(rng, Layout(psd=(5,))), Layout(psd=(5,)))
    assert reduce_faces(problem).problem.b.tolist() == [1]


def test_removing_whole_cones_loses_nothing():
    layout = Layout(psd=(2, 2))
    rows = [[2, 1, 1, 2, 0, 0, 0, 0], [1, 3, 3, 0, 1, 0, 0, 1]]
    problem = problem_of(rows, [0, 1], [-50, 9, 9, 1, 1, 2, 2, 3], layout)
    reduction = reduce_faces(problem)
    answer = through(reduction, problem)
    assert not reduction.lossy and error(problem, answer) < 1e-8 and abs(answer.y).max() < 1e3


def sum_of_squares(terms, degree):
    """The Gram matrix of a polynomial in two variables, over all monomials up to a degree."""
    basis = np.array([p for p in product(range(degree + 1), repeat=2) if sum(p) <= degree])
    products = (basis[:, None] + basis).reshape(-1, 2)
    powers = np.unique(products, axis=0)
    rows = [(products == power).all(axis=1) for power in powers]
    b = [terms.get(tuple(power), 0) for power in powers]
    return problem_of(rows, b, np.zeros(len(products)), Layout(psd=(len(basis),)))


def test_a_sum_of_squares_is_reduced_to_its_newton_polytope():
    problem = sum_of_squares({(0, 0): 1, (4, 2): 1, (2, 4): 1, (2, 2): 1}, degree=4)
    reduction = reduce_faces(problem)
    assert reduction.problem.layout == Layout(psd=(4,))  # 1, xy, x²y and xy²
    answer = through(reduction, problem)
    assert error(problem, answer) < 1e-8 and abs(answer.y @ problem.A).max() > 0.1


def test_with_an_objective_a_sum_of_squares_keeps_its_dual_accurate():
    # The least value of (x − 1)² + (y − 2)² + (xy − 1)², over needlessly many monomials.
    terms = {(2, 0): 1, (1, 0): -2, (0, 2): 1, (0, 1): -4, (2, 2): 1, (1, 1): -2}
    given = sum_of_squares(terms, degree=4)
    rows = given.A.toarray()
    problem = problem_of(rows[1:], given.b[1:], rows[0], given.layout)
    assert reduce_faces(problem).problem.layout.psd == (4,)  # 1, x, y and xy
    assert error(problem, solved(problem, presolve=True)[Claim.OPTIMAL]) < 1e-7


def test_zeros_spread_along_a_diagonal():
    n, rng = 8, np.random.default_rng(0)
    rows = [np.eye(n).ravel(), unit(n, 0, 0)]
    rows += [unit(n, i, i) - 2 * unit(n, i - 1, i - 1) for i in range(1, 5)]
    layout = Layout(psd=(n,))
    problem = problem_of(rows, [1, 0, 0, 0, 0, 0], random_vector(rng, layout), layout)
    reduction = reduce_faces(problem)
    assert reduction.problem.layout == Layout(psd=(3,))
    assert error(problem, through(reduction, problem)) < 2e-7


@pytest.mark.parametrize("layout", [Layout(psd=(45,)), Layout(hermitian=(45,))])
def test_long_constraints_of_rank_one_with_uneven_entries(layout):
    rng, exposing = np.random.default_rng(0), np.zeros((2, layout.size))
    x = np.zeros(layout.size)
    X = next(matrices(x, layout))
    X += np.eye(45)
    for row, members in zip(exposing, np.split(rng.permutation(45)[:42], 2), strict=True):
        a = np.zeros(45, X.dtype)
        a[members] = gaussian(rng, (21,), X.dtype) * np.logspace(0, -4, 21)
        M = np.outer(a, a.conj())
        next(matrices(row, layout))[:] = M = (M + M.conj().T) / 2
        X -= M / np.trace(M).real
    rows = [random_vector(rng, layout) for _ in range(4)]
    problem = plant(rng, Claim.OPTIMAL, layout, rows, x, interior(rng, layout), exposing)
    reduction = reduce_faces(problem)
    assert reduction.problem.layout.order == 43
    assert error(problem, through(reduction, problem)) < 1e-7


def test_a_face_that_would_fill_the_constraints_is_left_alone():
    n, rng = 40, np.random.default_rng(0)
    factor = rng.integers(-3, 4, (n, 5))
    rows = [factor @ factor.T, *(np.diag(d) for d in rng.standard_normal((90, n)))]
    b, c = np.append(0, np.ones(90)), np.eye(n).ravel()
    assert reduce_faces(problem_of(rows, b, c, Layout(psd=(n,)))) is None
    assert reduce_faces(problem_of(rows[:9], b[:9], c, Layout(psd=(n,)))) is not None


def test_the_motzkin_polynomial_is_not_called_a_sum_of_squares():
    problem = sum_of_squares({(0, 0): 1, (4, 2): 1, (2, 4): 1, (2, 2): -3}, degree=3)
    assert error(problem, solved(problem, presolve=True)[Claim.PRIMAL_INFEASIBLE]) < 1e-7


def test_graph_partition_stays_sparse_and_its_unattained_dual_is_approached():
    n, rng = 40, np.random.default_rng(0)
    edges = np.triu(rng.random((n, n)) < 0.15, 1) * 1.0
    laplacian = np.diag((edges + edges.T).sum(0)) - edges - edges.T
    rows = [np.ones(n * n), *(unit(n, i, i) for i in range(n))]
    problem = problem_of(rows, [0] + [1] * n, laplacian.ravel() / 4, Layout(psd=(n,)))
    reduction = reduce_faces(problem)
    A = reduction.problem.A
    assert A.nnz < 10 * n
    assert (np.linalg.matrix_rank(A.toarray().reshape(n, n - 1, n - 1)) == 1).all()
    assert reduction.lossy and error(problem, through(reduction, problem)) < 2e-8


@pytest.mark.parametrize("k", [4, 5])
def test_the_face_of_an_assignment_relaxation_is_found_from_its_symmetry(k):
    n, rng = k * k + 1, np.random.default_rng(k)
    grid = np.arange(1, n).reshape(k, k)
    lines = [*grid, *grid.T]
    rows = [unit(n, 0, 0), np.pad(np.ones((n - 1, n - 1)), (1, 0)).ravel()]
    rows += [sum(unit(n, i, i) for i in line) for line in lines[1:]]
    b = [1, k * k] + [1] * (2 * k - 1)
    rows += [unit(n, 0, i) - 2 * unit(n, i, i) for i in range(1, n)]
    rows += [unit(n, i, j) for line in lines for i, j in combinations(line, 2)]
    flow, distance = (M + M.T for M in rng.integers(0, 5, (2, k, k)))
    c = np.pad(np.kron(flow, distance), (1, 0)).ravel()
    problem = problem_of(rows, b + [0] * (len(rows) - len(b)), c, Layout(psd=(n,)))
    reduction = reduce_faces(problem)
    assert reduction.problem.layout == Layout(psd=((k - 1) ** 2 + 1,))
    assert error(problem, through(reduction, problem, presolve=True)) < 2e-8


@pytest.mark.parametrize("name", ["gpp124-1", "qap7"])
def test_public_problems_without_an_interior_take_few_iterations(shared, name):
    At, b, c, K = getproblem(shared / "problems" / "sdplib" / f"{name}.dat-s")
    x, y, info = sedumi(At, b, c, K, {"fid": 0})
    problem = problem_of(At.T.toarray(), b, c, Layout(psd=(round(np.sqrt(c.size)),)))
    assert error(problem, Answer(Claim.OPTIMAL, x.ravel(), y.ravel())) < 3e-8 and info.iter < 25


# Todd, "Semidefinite optimization" (2001), section 4: rows, b, c, and the primal's value.
FAILING_DUALITY = {
    "unattained": ([-unit(2, 0, 0), -unit(2, 1, 1)], [-1, 0], unit(2, 0, 1), 0),
    "gap": ([unit(3, 0, 0), unit(3, 0, 1) + 2 * unit(3, 2, 2)], [0, 2], unit(3, 2, 2), 1),
    "infinite gap": ([unit(2, 0, 0), unit(2, 0, 1)], [0, 2], np.zeros(4), np.inf),
}


@pytest.mark.parametrize(
    ("name", "presolve", "status", "numerr"),
    [
        ("unattained", 0, "ill-posed", 0),
        ("unattained", 1, "ill-posed", 0),
        ("gap", 0, "stall", 2),
        ("gap", 1, "ill-posed", 1),
        ("infinite gap", 0, "primal-infeasible", 0),
        ("infinite gap", 1, "primal-infeasible", 0),
    ],
)
def test_flags_are_true_where_duality_fails(name, presolve, status, numerr):
    rows, b, c, value = FAILING_DUALITY[name]
    n = round(np.sqrt(c.size))
    x, _, info = sedumi(np.array(rows).T, b, c, {"s": n}, {"fid": 0, "presolve": presolve})
    assert (info.status, info.numerr) == (status, numerr)
    if numerr < 2 and value < np.inf:
        assert c @ x == pytest.approx(value, abs=1e-7)
