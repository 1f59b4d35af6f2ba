"""The identities that every cone must satisfy."""

import numpy as np
import pytest
from block_problems import interior, random_vector
from hypothesis import given, settings
from iterates import inside, model_of, wandered
from planted import seeds
from scorer import least_eigenvalue

from sedumipy import eigK
from sedumipy.cones import spectrum
from sedumipy.cones.layout import Layout
from sedumipy.cones.product import Scaling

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


@every_cone
@few
@given(seed=seeds)
def test_violations_agree_with_eigenvalues(layout, seed):
    rng = np.random.default_rng(seed)
    x = random_vector(rng, layout)
    assert spectrum.eigenvalues(x, layout).min() == pytest.approx(least_eigenvalue(x, layout))
    assert spectrum.violation(x, layout) == pytest.approx(max(0, -least_eigenvalue(x, layout)))
    assert spectrum.violation(interior(rng, layout), layout) == 0


def test_a_rotated_cones_least_eigenvalue_has_its_digits_however_far_apart_the_sides():
    x = np.array([1.0, 3e-20, 2e-10, 1e-20, 1.0, 2e-10])
    values = spectrum.eigenvalues(x, Layout(rotated=(3, 3)))
    np.testing.assert_allclose(values, [1e-20, 1, -1e-20, 1], rtol=1e-14)


@pytest.mark.parametrize("least", [-1.0, -1e-9, 1e-9])
def test_the_violation_of_a_large_sparse_block_is_rounded_up(least):
    n = 300
    band = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    band += (least - np.linalg.eigvalsh(band)[0]) * np.eye(n)
    x = np.concatenate([-np.eye(2).ravel(), band.ravel(), -2 * np.eye(3).ravel()])
    first, found, last = spectrum.violations(x, Layout(psd=(2, n, 3)))
    assert (first, last) == (1, 2)
    assert 0.9999 * max(0, -least) <= found <= 1.002 * max(0, -least)


@pytest.mark.parametrize("unit", [1, 1j])
def test_the_eigenvalues_of_a_block_that_is_reduced_by_panels(unit):
    n, rng = 870, np.random.default_rng(0)
    M = rng.normal(size=(n, n)) + unit * rng.normal(size=(n, n))
    M += M.conj().T
    np.testing.assert_allclose(eigK(M.ravel("F"), {"s": n}), np.linalg.eigvalsh(M), atol=1e-10)


@pytest.mark.parametrize("n", [1, 3, 6, 7, 16, 33, 100, 101])
@pytest.mark.parametrize("size", [1e-200, 1, 1e200])
@pytest.mark.parametrize(
    "eigenvalues",
    [np.zeros_like, np.sin, np.sign, lambda k: (k == 0) * 1.0, lambda k: (-0.5) ** abs(k)],
    ids=["zero", "apart", "repeated", "rank one", "graded"],
)
def test_a_projection_keeps_the_positive_eigenvalues(n, size, eigenvalues):
    values = size * eigenvalues(np.arange(n, dtype=float) - n // 2)
    for Q in np.eye(n), np.linalg.qr(np.random.default_rng(n).normal(size=(n, n)))[0]:
        M = Q * values @ Q.T
        nearest = spectrum.projection((M + M.T).ravel() / 2, Layout(psd=(n,)))
        expected = Q * np.maximum(values, 0) @ Q.T
        np.testing.assert_allclose(nearest, expected.ravel(), rtol=0, atol=5e-14 * size)


@pytest.mark.parametrize("n", [1, 15, 16, 17, 50])
def test_any_scalar_can_end_the_step(n):
    scaling = Scaling.at_identity(model_of(np.random.default_rng(0), Layout(nonneg=n), [1]).space)
    for i in range(n):
        is_own = np.arange(n) == i
        assert scaling.max_step(np.ones(n), np.where(is_own, -4, -1.0), 2.0) == 0.25
        for outside in 0, -1, np.nan:
            assert scaling.max_step(np.where(is_own, outside, 1.0), np.ones(n), 2.0) == 0
