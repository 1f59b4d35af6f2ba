"""Models whose optimum, or some of whose terms, lie many orders of magnitude from their data."""

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")

from sedumipy.cvxpy import SeDuMi  # noqa: E402


@pytest.mark.parametrize(("far", "status"), [(30, cp.OPTIMAL), (1000, cp.OPTIMAL_INACCURATE)])
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_moments_whose_rounding_spoils_their_value_are_called_inaccurate(far, status):
    y, f = cp.Variable(5), np.array([1, -0.3 / far, far**2, -2 * far, 1])
    hankel = y[np.add.outer(range(3), range(3))]
    problem = cp.Problem(cp.Minimize(f @ y), [y[0] == 1, hankel >> 0])
    problem.solve(solver=SeDuMi())
    assert problem.status == status and y.value[1] == pytest.approx(far)
    assert problem.value == pytest.approx(0.7, rel=1e-7 if status == cp.OPTIMAL else 1e-2)


@pytest.mark.parametrize(("periods", "discount"), [(150, 0.8), (300, 0.9)])
def test_consumption_that_all_but_ends_keeps_a_finite_utility(periods, discount):
    wealth, spent = cp.Variable(periods + 1, nonneg=True), cp.Variable(periods)
    weights, rules = discount ** np.arange(periods), [wealth[1:] == wealth[:-1] - spent]
    problem = cp.Problem(cp.Maximize(weights @ cp.log(spent)), [wealth[0] == 1000, *rules])
    best = weights @ np.log(1000 * weights / weights.sum())
    assert problem.solve(solver=SeDuMi()) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(("periods", "aversion"), [(200, 8), (500, 5)])
@pytest.mark.parametrize("wealth", [1e3, 1e6])
@pytest.mark.filterwarnings("ignore:Power atom")
def test_a_utility_that_is_far_below_the_rounding_of_the_data(periods, aversion, wealth):
    saved, spent, t = (
        cp.Variable(periods + 1, nonneg=True),
        cp.Variable(periods),
        np.arange(periods),
    )
    rules = [saved[0] == wealth, saved[1:] == 1.02 * (saved[:-1] - spent)]
    problem = cp.Problem(cp.Minimize(0.98**t @ spent ** (1 - aversion)), rules)
    best = (0.98 * 1.02) ** (t / aversion)
    best *= wealth / (1.02**-t @ best)
    wanted = pytest.approx(0.98**t @ best ** (1 - aversion), rel=1e-6, abs=0)
    assert problem.solve(solver=SeDuMi()) == wanted and problem.status == cp.OPTIMAL
