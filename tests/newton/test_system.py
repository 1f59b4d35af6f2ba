"""The Newton kernels against plain NumPy."""

import numpy as np
import pytest
import scipy.sparse as sp
from block_problems import gaussian, problem_of
from hypothesis import given, settings
from iterates import model_of, wandered
from planted import seeds
from scipy.optimize import nnls

from sedumipy import sedumi
from sedumipy.cones.layout import Layout
from sedumipy.linalg.dense._kernels import ProductForm
from sedumipy.newton.bounds import Bounds
from sedumipy.newton.gram import Gram
from sedumipy.newton.krylov import Krylov
from sedumipy.newton.model import Model
from sedumipy.newton.normal import NormalEquations
from sedumipy.newton.orthogonal import Orthogonal
from sedumipy.newton.seminormal import Seminormal
from sedumipy.newton.system import NewtonSystem, Tolerance

few = settings(max_examples=4)


def scaled_constraints(model, scaling):
    return np.array([scaling.scale(model.A.adjoint(e)) for e in np.eye(model.A.rows)])


def assert_projects(model, scaling, rng):
    scaled = scaled_constraints(model, scaling)
    p, f = rng.normal(size=model.space.scaled), rng.normal(size=model.A.rows)
    expected = np.linalg.solve(scaled @ scaled.T, f - scaled @ p)
    for projector in (NormalEquations(Gram(model)), Orthogonal(model)):
        projector.factor(scaling)
        x, y = projector.project(p, f)
        assert y == pytest.approx(expected, rel=1e-6, abs=1e-7 * np.abs(expected).max())
        assert x == pytest.approx(p + expected @ scaled, abs=1e-6)


def assert_seminormal_agrees(usual, model, rng):
    scaling, stable = wandered(rng, model), Seminormal(NormalEquations(Gram(model)))
    p, f = rng.normal(size=model.space.scaled), model.A.apply(rng.normal(size=model.A.columns))
    for projector in usual, stable:
        projector.factor(scaling)
    assert stable.project(p, f)[0] == pytest.approx(usual.project(p, f)[0], rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("kind", ["psd", "hermitian"])
@pytest.mark.parametrize(
    "densities",
    [
        [0.002] * 30,
        [0.01] * 25,
        [1] + [0.002] * 20,
        [1] * 70,
        [1] * 20 + [0.03] * 60,
        [0.003, 0.02, 0.1, 0.5] * 6,
    ],
    ids=["light", "few hubs", "one full", "all full", "some full", "mixed"],
)
def test_each_schur_formula_gives_the_normal_matrix(kind, densities):
    rng = np.random.default_rng(2)
    model = model_of(rng, Layout(nonneg=3, lorentz=(3, 5), **{kind: (40, 3, 12)}), densities)
    assert_projects(model, wandered(rng, model), rng)


@few
@given(seed=seeds)
def test_a_sparse_system_with_bounds_long_columns_and_a_large_cone(seed):
    rng, m = np.random.default_rng(seed), 500
    layout = Layout(nonneg=m + 2 + 50, lorentz=(m,) + (3,) * 20, psd=(3,) * 30)
    chain = sp.eye_array(m) + sp.eye_array(m, k=1) / 2
    small = sp.random_array((m, 60), density=0.005, rng=rng)
    blocks = np.zeros((m, 30, 3, 3))
    for k in range(30):
        part = gaussian(rng, (4, 3, 3), float)
        blocks[10 * k + np.array([0, 3, 7, 12]), k] = part + part.transpose(0, 2, 1)
    top = sp.hstack(
        [
            chain,
            rng.normal(size=(m, 2)),
            sp.csr_array((m, 50)),
            chain.T,
            small,
            blocks.reshape(m, -1),
        ]
    )
    bounds = 2 * sp.eye_array(50, layout.size, k=7) + sp.eye_array(50, layout.size, k=m + 2)
    A = sp.vstack([top, bounds]).toarray()
    model = Model(problem_of(A, np.ones(m + 50), np.zeros(layout.size), layout))
    assert_projects(model, wandered(rng, model), rng)


def test_refinement_makes_the_equations_of_free_variables_exact():
    rng = np.random.default_rng(3)
    model = model_of(rng, Layout(free=3, nonneg=6, psd=(4,)), [1] * 8)
    scaling, system = wandered(rng, model), NewtonSystem(model)
    scaled = scaled_constraints(model, scaling)
    p, f = rng.normal(size=model.space.scaled), rng.normal(size=8)
    system.factor(scaling)
    x, y = system.project(p, f, Tolerance(1e-11, 1e-11))
    assert scaled @ x == pytest.approx(f, abs=1e-10)
    assert p + y @ scaled == pytest.approx([0, 0, 0, *x[3:]], abs=1e-10)


def test_a_second_solve_inherits_the_corrections_of_the_first():
    rng, krylov = np.random.default_rng(0), Krylov(20)
    M = np.eye(50) + 100 * rng.normal(size=(50, 3)) @ rng.normal(size=(3, 50))
    counts = []
    for right in rng.normal(size=(3, 50)):
        changes = krylov.reduce(right.copy(), 1e-9, lambda r: (r.copy(), M @ r))
        assert M @ sum(weight * x for weight, x in changes) == pytest.approx(right, abs=1e-7)
        counts.append(krylov.count - sum(counts))
    assert counts[0] == 4 > counts[-1]


def test_the_product_form_survives_a_singular_diagonal():
    rng = np.random.default_rng(4)
    diagonal, U, b = rng.uniform(1, 2, 30), rng.normal(size=(30, 4)), rng.normal(size=30)
    diagonal[[3, 11, 20]], U[:, 3], signs = 1e-60, U[:, 0] / 2, np.array([1.0, 1, 1, -1])
    expected = np.linalg.solve(np.diag(diagonal) + (U * signs) @ U.T, b)
    ProductForm(diagonal, U, signs).solve(b)
    assert b == pytest.approx(expected)


def test_nearly_full_rows_of_a_sparse_system_are_multiplied_as_a_dense_matrix():
    rng, n = np.random.default_rng(5), 400
    chain = sp.eye_array(300, n) + sp.eye_array(300, n, k=1) / 2
    A = np.insert(chain.toarray(), [7] * 10 + [200] * 20, rng.normal(size=(30, n)), axis=0)
    layout = Layout(nonneg=250, lorentz=(3,) * 50)
    model = Model(problem_of(A, np.ones(330), np.zeros(n), layout))
    assert Bounds(model.A, layout).corner == 30
    assert_projects(model, wandered(rng, model), rng)


def test_dense_blocks_of_a_sparse_system_are_assembled_by_stretches():
    rng = np.random.default_rng(0)
    blocks = [rng.normal(size=(70, 90)) * (rng.random((70, 90)) < 0.97) for _ in range(8)]
    A = sp.block_diag(blocks).toarray()
    model = Model(problem_of(A, np.ones(560), np.ones(720), Layout(nonneg=720)))
    assert NormalEquations(Gram(model)).analysis
    assert_projects(model, wandered(rng, model), rng)


def test_the_seminormal_equations_project_where_the_normal_ones_have_no_digit():
    rng = np.random.default_rng(3)
    model = model_of(rng, Layout(nonneg=5, psd=(9, 4, 9)), [0.1] * 60)
    scaling, degree = wandered(rng, model), 27
    # Few large weights, as at a degenerate optimum of low rank.
    x = np.where(np.arange(degree) % 9 == 0, 1e5, 1e-5)
    scaling = scaling.moved(scaling.diagonal(x), scaling.diagonal(1 / x))
    scaled = scaled_constraints(model, scaling)
    Q = np.linalg.qr(scaled.T)[0]
    p, f = rng.normal(size=len(Q)), np.zeros(len(scaled))

    def error(projector):
        projector.factor(scaling)
        return np.abs(projector.project(p, f)[0] - (p - Q @ (Q.T @ p))).max()

    assert error(NormalEquations(Gram(model))) > 0.1
    assert error(Seminormal(NormalEquations(Gram(model)))) < 1e-4


@pytest.mark.parametrize(
    "layout",
    [
        Layout(nonneg=900),
        Layout(free=5, nonneg=200, lorentz=(4,) * 150 + (700,)),
        Layout(psd=(3,) * 150),
        Layout(psd=(2,) * 20, hermitian=(2, 3) * 60),
    ],
    ids=["linear", "lorentz", "blocks", "hermitian"],
)
@pytest.mark.parametrize("density", [0.002, 0.01, 0.3])
def test_the_seminormal_equations_have_a_sparse_factor(layout, density):
    rng = np.random.default_rng(0)
    model = model_of(rng, layout, [density] * 260)
    usual = NormalEquations(Gram(model))
    assert usual.analysis or density > 0.002
    assert_seminormal_agrees(usual, model, rng)


def test_the_seminormal_equations_multiply_full_rows_as_a_dense_matrix():
    rng = np.random.default_rng(0)
    model = model_of(rng, Layout(nonneg=900, lorentz=(4,) * 20), [0.002, 0.002, 0.9] * 150)
    usual = NormalEquations(Gram(model))
    assert usual.gram.bounds.corner == 150
    assert_seminormal_agrees(usual, model, rng)


def test_the_first_system_joins_only_constraints_that_share_an_entry():
    rng = np.random.default_rng(0)
    model = model_of(rng, Layout(free=2, nonneg=5, lorentz=(4,), psd=(60,)), [3e-4] * 900)
    system, p = NewtonSystem(model), rng.normal(size=model.space.scaled)
    f = model.A.apply(rng.normal(size=model.A.columns))
    system.factor(system.centre)
    x, _ = system.project(p, f)
    assert not hasattr(system.usual.gram, "scaling")
    system.usual.factor(system.centre)
    assert x == pytest.approx(system.usual.project(p, f)[0], abs=1e-7)


@pytest.mark.parametrize("ridge", [0, 1])
def test_least_squares_with_many_long_columns(ridge):
    rng, m, n = np.random.default_rng(0), 1500, 60
    F, b = rng.normal(size=(m, n)), rng.normal(size=m)
    A, Q = sp.hstack([-sp.eye_array(m), F]), sp.diags_array(np.r_[np.ones(m), np.full(n, ridge)])
    x, _, info = sedumi(A, b, np.zeros(m + n), {"f": m, "l": n}, Q=Q, fid=0)
    expected = nnls(np.vstack([F, ridge * np.eye(n)]), np.r_[b, np.zeros(n)])[0]
    assert info.numerr == 0 and x[m:] == pytest.approx(expected, abs=1e-5)
