"""The identities that every cone must satisfy, and the Newton kernels against plain NumPy."""

import numpy as np
import pytest
import scipy.sparse as sp
from block_problems import gaussian, interior, least_eigenvalue, problem_of, random_vector
from hypothesis import given, settings
from planted import seeds

from sedumipy.cones import spectrum
from sedumipy.cones.layout import Layout
from sedumipy.cones.product import Scaling
from sedumipy.linalg.dense._kernels import ProductForm
from sedumipy.newton.bounds import Bounds
from sedumipy.newton.model import Model
from sedumipy.newton.normal import NormalEquations
from sedumipy.newton.orthogonal import Orthogonal
from sedumipy.newton.system import NewtonSystem, Tolerance

LAYOUTS = [
    Layout(nonneg=5),
    Layout(nonneg=1, lorentz=(2, 3, 7)),
    Layout(nonneg=1, psd=(1, 2, 5, 18)),
    Layout(nonneg=1, hermitian=(1, 2, 4, 17)),
    Layout(nonneg=2, lorentz=(4,), psd=(3,), hermitian=(3,)),
    Layout(nonneg=1, psd=(110,)),
    Layout(nonneg=1, hermitian=(104,)),
]
every_cone = pytest.mark.parametrize("layout", LAYOUTS, ids=str)
few = settings(max_examples=4)


def model_of(rng, layout, densities):
    """Return a model with one constraint of about each density."""
    A = np.array([random_vector(rng, layout) for _ in densities])
    sizes = np.abs(A)
    for row, size, density in zip(A, sizes, densities, strict=True):
        row[size < np.quantile(size, 1 - density)] = 0  # This keeps blocks Hermitian.
    return Model(problem_of(A, rng.normal(size=len(A)), random_vector(rng, layout), layout))


def inside(rng, scaling):
    """Return a scaled vector in the interior of the cone."""
    root = rng.normal(size=scaling.space.scaled)
    square = scaling.product(root, root)
    return square / np.abs(square).max() + scaling.diagonal(np.full(len(scaling.v), 0.3))


def wandered(rng, model):
    scaling = Scaling.at_identity(model.space)
    for _ in range(2):
        scaling = scaling.moved(inside(rng, scaling), inside(rng, scaling))
    return scaling


def as_given(model, entries):
    """Return the whole vector with these entries, without the model's scaling."""
    return model.spread(entries / model.scales) / model.primal_scale


@every_cone
@few
@given(seed=seeds)
def test_the_jordan_algebra(layout, seed):
    rng = np.random.default_rng(seed)
    scaling = wandered(rng, model_of(rng, layout, [1]))
    a, b, c = rng.normal(size=(3, scaling.space.scaled))
    s, t = rng.uniform(0.5, 2, (2, layout.order))
    times, diagonal = scaling.product, scaling.diagonal
    assert times(diagonal(np.ones(layout.order)), a) == pytest.approx(a)
    assert times(a, b) == pytest.approx(times(b, a))
    assert times(a, a) == pytest.approx(times(a, a.copy()))
    assert times(a, b) @ c == pytest.approx(a @ times(b, c))
    assert times(diagonal(s), diagonal(t)) == pytest.approx(diagonal(s * t))
    assert diagonal(s) @ diagonal(t) == pytest.approx(s @ t)
    assert times(diagonal(t), scaling.divide(a, t)) == pytest.approx(a)
    excess = scaling.excess(diagonal(s), diagonal(t), 1.0, 2.0)
    assert excess == pytest.approx(diagonal(np.clip(s * t, 1, 2) - s * t))


@every_cone
@few
@given(seed=seeds)
def test_a_move_takes_both_sides_to_one_point(layout, seed):
    rng = np.random.default_rng(seed)
    model = model_of(rng, layout, [1])
    old = wandered(rng, model)
    x = inside(rng, old)
    start = Scaling.at_identity(model.space)
    z = start.unscale(inside(rng, start))
    new = old.moved(x, old.scale(z))
    V = new.diagonal(new.v)
    assert new.unscale(V) == pytest.approx(old.unscale(x))
    assert new.scale(z) == pytest.approx(V, abs=1e-9)
    assert model.primal(new.unscale(V), new) == pytest.approx(model.spread(new.unscale(V)))
    assert old.moved(-x, old.scale(z)) is None
    assert old.moved(x, -old.scale(z)) is None


@every_cone
@few
@given(seed=seeds)
def test_the_longest_step_ends_on_the_boundary(layout, seed):
    rng = np.random.default_rng(seed)
    model = model_of(rng, layout, [1])
    scaling = wandered(rng, model)
    for base in (inside(rng, scaling), scaling.diagonal(scaling.v)):
        d = rng.normal(size=len(base)) - 3 * inside(rng, scaling)
        step = scaling.max_step(base, d, 1e3)
        short, long = (as_given(model, scaling.unscale(base + k * step * d)) for k in (0.97, 1.001))
        assert least_eigenvalue(long, layout) < 0 < least_eigenvalue(short, layout)
        assert scaling.max_step(base, d, step / 2) == step / 2


@every_cone
@pytest.mark.parametrize("density", [0.01, 0.3])
def test_scaling_and_unscaling_are_adjoint_on_sparse_data(layout, density):
    rng = np.random.default_rng(1)
    model = model_of(rng, layout, [density])
    scaling, z = wandered(rng, model), model.A.adjoint(np.ones(1))
    for d in (rng.normal(size=model.space.scaled), scaling.diagonal(scaling.v)):
        assert scaling.scale(z) @ d == pytest.approx(z @ scaling.unscale(d))
        assert scaling.scale(model.c) @ d == pytest.approx(model.c @ scaling.unscale(d, whole=True))


def scaled_constraints(model, scaling):
    return np.array([scaling.scale(model.A.adjoint(e)) for e in np.eye(model.A.rows)])


def assert_projects(model, scaling, rng):
    scaled = scaled_constraints(model, scaling)
    p, f = rng.normal(size=model.space.scaled), rng.normal(size=model.A.rows)
    expected = np.linalg.solve(scaled @ scaled.T, f - scaled @ p)
    for projector in (NormalEquations(model), Orthogonal(model)):
        projector.factor(scaling)
        x, y = projector.project(p, f)
        assert y == pytest.approx(expected, rel=1e-6, abs=1e-7 * np.abs(expected).max())
        assert x == pytest.approx(p + expected @ scaled, abs=1e-6)


@pytest.mark.parametrize("kind", ["psd", "hermitian"])
@pytest.mark.parametrize(
    "densities",
    [[0.002] * 30, [0.01] * 25, [1] + [0.002] * 20, [1] * 70, [0.003, 0.02, 0.1, 0.5] * 6],
    ids=["light", "few hubs", "one full", "all full", "mixed"],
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


def test_the_product_form_survives_a_singular_diagonal():
    rng = np.random.default_rng(4)
    diagonal, U, b = rng.uniform(1, 2, 30), rng.normal(size=(30, 4)), rng.normal(size=30)
    diagonal[[3, 11, 20]], U[:, 3], signs = 1e-60, U[:, 0] / 2, np.array([1.0, 1, 1, -1])
    expected = np.linalg.solve(np.diag(diagonal) + (U * signs) @ U.T, b)
    ProductForm(diagonal, U, signs).solve(b)
    assert b == pytest.approx(expected)


@every_cone
@few
@given(seed=seeds)
def test_violations_agree_with_eigenvalues(layout, seed):
    rng = np.random.default_rng(seed)
    x = random_vector(rng, layout)
    assert spectrum.eigenvalues(x, layout).min() == pytest.approx(least_eigenvalue(x, layout))
    assert spectrum.violation(x, layout) == pytest.approx(max(0, -least_eigenvalue(x, layout)))
    assert spectrum.violation(interior(rng, layout), layout) == 0


@pytest.mark.parametrize("least", [-1.0, -1e-9, 1e-9])
def test_the_violation_of_a_large_sparse_block_is_rounded_up(least):
    n = 300
    band = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    band += (least - np.linalg.eigvalsh(band)[0]) * np.eye(n)
    x = np.concatenate([-np.eye(2).ravel(), band.ravel(), -2 * np.eye(3).ravel()])
    first, found, last = spectrum.violations(x, Layout(psd=(2, n, 3)))
    assert (first, last) == (1, 2)
    assert 0.9999 * max(0, -least) <= found <= 1.002 * max(0, -least)


def test_nearly_full_rows_of_a_sparse_system_are_multiplied_as_a_dense_matrix():
    rng, n = np.random.default_rng(5), 400
    chain = sp.eye_array(300, n) + sp.eye_array(300, n, k=1) / 2
    A = np.insert(chain.toarray(), [7] * 10 + [200] * 20, rng.normal(size=(30, n)), axis=0)
    layout = Layout(nonneg=250, lorentz=(3,) * 50)
    model = Model(problem_of(A, np.ones(330), np.zeros(n), layout))
    assert Bounds(model.A, layout).corner == 30
    assert_projects(model, wandered(rng, model), rng)
