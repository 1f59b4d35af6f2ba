"""The scripts in examples/ give the guide's results, and the applications' known values."""

import runpy
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from paths import ROOT
from scipy.io import loadmat

from sedumipy import eigK, sedumi

EXAMPLES = ROOT / "examples"


def run(script, *arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", [script, *map(str, arguments)])
        return SimpleNamespace(**runpy.run_path(str(EXAMPLES / script), run_name="__main__"))


@pytest.fixture(scope="module")
def lp():
    return run("guide/linear_program.py")


def test_the_lp_has_exact_zeros_and_14_digits(lp):
    assert_allclose(lp.x, [47 / 24, 25 / 12, 0, 0], rtol=1e-14, atol=0)
    assert_allclose(lp.y, [0.125, -0.25], rtol=1e-14)
    assert abs(lp.c @ lp.x - lp.y @ [5, 3]) <= 1e-14 * 0.125
    assert (lp.info.pinf, lp.info.dinf, lp.info.numerr) == (0, 0, 0)


def test_the_iterations_reach_the_same_14_digits(lp):
    assert lp.iterated.iter > 0
    assert_allclose(lp.iterated_x, [47 / 24, 25 / 12, 0, 0], rtol=1e-14, atol=0)
    assert_allclose(lp.iterated_y, [0.125, -0.25], rtol=1e-14)


def test_the_infeasible_lp_has_a_certificate_and_a_feasible_dual(lp):
    assert (lp.infeasible.pinf, lp.infeasible.dinf) == (1, 0)
    assert lp.farkas @ [5, 0.4] == pytest.approx(1, abs=1e-12)
    assert (lp.A.T @ lp.farkas).max() <= 0
    assert (lp.second_stage.pinf, lp.second_stage.dinf, lp.second_stage.numerr) == (0, 0, 0)
    assert (lp.c - lp.A.T @ lp.dual_point).min() >= 0


def test_a_feasibility_problem_ends_in_the_interior(lp):
    assert lp.interior.min() > 1e-3
    assert_allclose(lp.A @ lp.interior, [5, 3])


def test_without_an_interior_y_is_a_gordon_stiemke_certificate(lp):
    assert_allclose(lp.boundary, [0.5, 0, 0, 0], atol=1e-12)
    slack = -lp.A.T @ lp.stiemke
    assert_allclose([lp.stiemke @ [5, 0.5], slack[0]], 0, atol=1e-12)
    assert slack[1:].min() > 1e-3


def test_robust_least_squares():
    example = run("guide/robust_least_squares.py")
    assert example.optimum == pytest.approx(-3.3329085968, abs=1e-8)
    assert example.bounded_optimum == pytest.approx(-3.3382652, abs=1e-7)
    assert_allclose(example.bounded_eigenvalues[[0, 1, 3, 4]], [0, 0, 0, 1.4904], atol=1e-4)


def test_an_infimum_that_is_not_attained():
    example = run("guide/rotated_cone.py")
    for info in example.info, example.further_info, example.bounded_info:
        assert (info.pinf, info.dinf) == (0, 0)
    assert 0 <= example.further[1] < example.x[1] < 1e-4
    assert 0 <= example.bounded[2] < 1e-6


def test_spectral_factorisation():
    example = run("guide/spectral_factorisation.py")
    assert_allclose([example.c @ example.x, example.b @ example.y], 0.12273256502, atol=1e-8)
    assert np.array_equal(example.x, example.same_x)
    assert np.array_equal(example.y, example.same_y)
    slack = eigK(example.c - example.At @ example.y, example.K)
    assert_allclose(slack, [0, 1.0583, 2.1597], atol=1e-4)


def test_toeplitz_estimation():
    example = run("guide/toeplitz_estimation.py")
    At, b, c = example.At, example.b, example.c
    assert_allclose([np.vdot(c, example.x).real, b @ example.y], -1.4508035, atol=1e-7)
    assert_allclose(example.Z[0], [4.2827, 0.8079 + 1.7342j, 2.5574 - 0.7938j], atol=1e-4)
    assert_allclose(eigK(example.z, example.K), [0, 2.0517, 0, 5.5670, 7.2810], atol=1e-4)
    assert_allclose(At.conj().T @ example.x, b, atol=1e-8)
    assert_allclose([np.vdot(c, example.real_x).real, b @ example.real_y], -4.5592397, atol=1e-7)
    assert_allclose(b - At.conj().T @ example.real_x, [0, 1.8863j, -0.4387j, 0], atol=1e-4)


def test_optional_settings(tmp_path):
    example = run("guide/optional_settings.py", EXAMPLES / "pentagon.dat-s", tmp_path / "v.png")
    assert_allclose(example.objectives, -np.sqrt(5), atol=1e-7)
    assert "theta = 1.000, beta = 0.250" in example.log.getvalue()
    assert (tmp_path / "v.png").read_bytes().startswith(b"\x89PNG")


def test_the_quantum_problem_as_loadmat_returns_it(shared):
    saved = loadmat(shared / "problems/mixed/quantum.mat")
    x, y, info = sedumi(saved["At"], saved["b"], saved["c"], saved["K"], fid=0)
    assert_allclose([np.vdot(saved["c"], x).real, np.vdot(saved["b"], y)], -0.75395345, atol=1e-8)
    assert info.numerr == 0


APPLICATIONS = {
    "largest_eigenvalue": "1.250000",
    "operator_norm": "4.325298",
    "diagonal_lp": "9.000000",
    "quasiconvex_ratio": "0.750000",
    "quadratic_constraints": "0.866025",
    "robust_lp": "1.477592",
    "lyapunov": "4.000000",
    "lovasz_theta": "2.000000 for the square and 2.236068",
    "max_cut": "a ratio of 0.884",
    "smallest_ellipsoid": "13.3012",
    "logistic_regression": "88.0% of the labels",
    "geometric_program": "48.0000",
    "portfolio": "0.046122",
}
SCRIPTS = sorted([*EXAMPLES.glob("survey/*.py"), *EXAMPLES.glob("models/*.py")])


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_an_application_finds_its_known_value(script, tmp_path, capsys):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    picture = tmp_path / "picture.png"
    example = run(script, picture)
    pyplot.close("all")
    assert APPLICATIONS[script.stem] in capsys.readouterr().out
    assert picture.exists() == ("picture" in example.__doc__)
