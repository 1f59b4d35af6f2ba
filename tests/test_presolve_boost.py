import io

import numpy as np
import pytest
from reductions import assert_well_formed, make

from sedumipy import eigK, sedumi
from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Answer, Claim
from sedumipy.presolve.scaling.boost import boost

K = {"l": 1, "q": [2, 4, 3], "r": [3]}
LAYOUT = Layout(nonneg=1, lorentz=(2, 4, 3), rotated=(3,))


def guided_by(z):
    rng = np.random.default_rng(0)
    problem = make(rng.standard_normal((3, 13)), np.ones(3), np.array(z, float), LAYOUT)
    return problem, boost(problem, Answer(Claim.OPTIMAL, np.zeros(13), np.zeros(3)))


def test_lopsided_cones_are_balanced_along_any_axis_and_the_others_stay():
    problem, step = guided_by([1, 1e9, 1e9, 1e10 + 1, 1e5, 0, 1 - 1e10, 3, 1, 2, 1, 1e10, 1e5])
    assert_well_formed(boosted := step.problem)
    values = eigK(boosted.c, K)
    for low, high in (values[3:5], values[7:9]):
        assert 0 < high < 20 * low
    np.testing.assert_array_equal(boosted.c[[0, 1, 2, 7, 8, 9]], problem.c[[0, 1, 2, 7, 8, 9]])

    x = np.array([1, 2, 1, 3, 1, -1, 2, 2, 1, 1, 1, 2, 1.0])
    restored = step.restore(Answer(Claim.OPTIMAL, x, np.zeros(3))).x
    np.testing.assert_allclose(problem.A @ restored, boosted.A @ x)
    assert eigK(restored, K).min() > 0


def test_balanced_cones_need_no_boost():
    assert guided_by([1, 2, 1, 3e9, 1e9, 1e9, 2e9, 3, 1, 2, 1, 2, 1])[1] is None


@pytest.mark.parametrize("presolve", [1, 0])
@pytest.mark.parametrize("size", [1e6, 1e7])
def test_a_large_square_in_a_rotated_cone(size, presolve):
    # Minimise t subject to 2st ≥ ‖w‖², s = 1/2 and w₁ + w₂ = size.
    A, log = [[0, 1, 0, 0], [0, 0, 1, 1]], io.StringIO()
    x, _, info = sedumi(A, [0.5, size], [1, 0, 0, 0], {"r": 4}, fid=log, presolve=presolve)
    assert info.numerr == 0 and x[0] == pytest.approx(size**2 / 2)
    assert "rescaled" in log.getvalue()
