"""Small problems of the kinds that have crashed other solvers, or drawn a wrong answer."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sedumipy import Info, eigK, sedumi, vec

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=[1, 0], ids=["presolved", "as given"])
def solve(request):
    return partial(sedumi, fid=0, presolve=request.param)


HERMITIAN = np.array([[1, 2 + 1j, -1j], [2 - 1j, 0, 1 - 3j], [1j, 1 + 3j, -2]])
DIAGONAL = np.diag(np.arange(16, 0, -1))

# At, b, c, K, the optimum, and x where it is unique.
SOLVABLE = {
    "scalars": (1, 1, 1, None, 1, [1]),
    "free beside a 1x1 block": ([1, -1], -2, [1, 1], {"f": 1, "s": 1}, -2, [-2, 0]),
    "two free beside a 1x1 block": (
        *([[1, 1, 0], [0, 1, -1]], [1, 2], [1, 2, 1], {"f": 2, "s": [1]}),
        *(3, [-1, 2, 0]),
    ),
    "only free": ([[2, 1], [1, 3]], [1, -2], [1, 4], {"f": 2}, -3, [1, -1]),
    "only free, underdetermined": ([1, 2, 3], 4, [2, 4, 6], {"f": 3}, 8, None),
    "only free, overdetermined": ([[1, 0], [0, 1], [1, 1]], [1, 2, 3], [1, 1], {"f": 2}, 3, [1, 2]),
    "no constraints": ([], [], [1, 2], None, 0, [0, 0]),
    "no constraints, all cones": (
        *(np.zeros((0, 11)), None, [1, 2, 1, 0, 1, 1, 0, 2, 1, 1, 2]),
        *({"l": 1, "q": 3, "r": 3, "s": 2}, 0, np.zeros(11)),
    ),
    "no constraints or objective": (None, None, None, {"f": 1, "q": 2}, 0, None),
    "no variables": (np.zeros((0, 2)), [0, 0], [], None, 0, []),
    "nothing": ([], [], [], None, 0, []),
    "a zero constraint": ([[1, 1, 1], [0, 0, 0]], [1, 0], [3, 1, 2], None, 1, [0, 1, 0]),
    "only a zero constraint": ([0, 0], [0], [1, 2], None, 0, [0, 0]),
    "a constraint whose symmetric part is zero": (
        *([[1, 0, 0, 1], [0, 1, -1, 0]], [1, 0], [2, 1, 1, 2], {"s": 2}),
        *(1, [0.5, -0.5, -0.5, 0.5]),
    ),
    "a Lorentz cone of size 1": ([1, 1], 2, [3, 1], {"q": [1, 1]}, 2, [0, 2]),
    "a Lorentz cone of size 2": ([0, 1], -3, [1, 0], {"q": 2}, 3, [3, -3]),
    "Lorentz cones of sizes 1, 2 and 3": (
        *([[1, 0, 1, 0, 0, 0], [0, 0, 0, 0, 1, 1]], [-1, 2], [1, 1, 0, 1, 0, 0]),
        *({"q": [1, 2, 3]}, 1 + np.sqrt(2), [0, 1, -1, np.sqrt(2), 1, 1]),
    ),
    "a rotated cone of size 2": ([1, 1], 1, [1, 2], {"r": 2}, 1, [1, 0]),
    "a Hermitian objective": (
        *(vec(np.eye(3)), 1, vec(HERMITIAN), {"s": 3}),
        *(np.linalg.eigvalsh(HERMITIAN)[0], None),
    ),
    "a Hermitian objective, listed": (
        *(vec(np.eye(3)), 1, vec(HERMITIAN), {"s": 3, "scomplex": 1}),
        *(np.linalg.eigvalsh(HERMITIAN)[0], None),
    ),
    "a Hermitian block of order 1": ([1, 1], 1, [2, 3], {"s": [1, 1], "scomplex": 1}, 2, [1, 0]),
    "uint8 orders": (vec(np.eye(16)), 1, vec(DIAGONAL), {"s": np.uint8([[16]])}, 1, None),
}


@pytest.mark.parametrize("name", SOLVABLE)
def test_a_solvable_problem(solve, name):
    At, b, c, K, optimum, expected = SOLVABLE[name]
    x, y, info = solve(At, b, c, K)
    assert (info.status, info.pinf, info.dinf, info.numerr) == ("optimal", 0, 0, 0)
    objectives = [0 if u is None else np.vdot(u, v).real for u, v in ((c, x), (b, y))]
    assert_allclose(objectives, optimum, atol=1e-7)
    assert eigK(x, K).min(initial=0) > -1e-8
    if expected is not None:
        assert_allclose(x, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("A", "b", "c", "K"),
    [
        ([[1, 1, 1], [0, 0, 0]], [1, 2], [3, 1, 2], {"l": 3}),
        ([[0, 0]], [-2], [1, 1], {"q": 2}),
        ([[1, 1, 1], [2, 2, 2]], [1, 3], [3, 1, 2], {"l": 3}),
        ([[1, 1, 1], [2, 2, 2]], [1, 3], [1, 1, 1], {"f": 3}),
        ([[1, 0, 0, 1], [2, 1, -1, 2]], [1, 3], [1, 0, 0, 1], {"s": 2}),
        (np.zeros((1, 0)), [1], [], {"l": 0}),
    ],
)
def test_inconsistent_equations_get_a_certificate_and_all_of_info(solve, A, b, c, K):
    x, y, info = solve(A, b, c, K)
    assert (info.status, info.pinf, info.dinf, info.numerr) == ("primal-infeasible", 1, 0, 0)
    assert np.dot(b, y) == pytest.approx(1) and not x.any()
    slack = -np.transpose(A) @ y
    assert eigK(slack, K).min(initial=0) > -1e-8
    assert_allclose(slack[: K.get("f", 0)], 0, atol=1e-8)
    assert list(info) == [name for name in Info.__dataclass_fields__ if not name.endswith("_low")]
    assert info.x_low is None and info.y_low is None
    assert np.isfinite([info.iter, info.feasratio, info.r0, info.cpusec, info.wallsec]).all()
    assert np.isfinite(info.err).sum() == 6 and np.isfinite(info.timing).sum() == 3


@pytest.mark.parametrize(
    ("A", "b", "c", "K"),
    [
        (np.zeros((0, 2)), [], [1, -1], {"l": 2}),
        (np.zeros((0, 2)), [], [0, 3], {"f": 2}),
        (np.zeros((0, 3)), [], [1, 2, 0], {"q": 3}),
        (np.zeros((0, 4)), [], [1, 2, 2, 1], {"s": 2}),
        ([[1, 1]], [1], [1, 2], {"f": 2}),
    ],
)
def test_an_unbounded_problem_gets_a_direction(solve, A, b, c, K):
    x, y, info = solve(A, b, c, K)
    assert (info.status, info.pinf, info.dinf, info.numerr) == ("dual-infeasible", 0, 1, 0)
    assert np.dot(c, x) == pytest.approx(-1) and not y.any()
    assert_allclose(A @ x, 0, atol=1e-8)
    assert eigK(x, K).min(initial=0) > -1e-8
