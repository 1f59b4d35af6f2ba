"""Models from engineering, in their own units, against a peer."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

cp = pytest.importorskip("cvxpy")

from sedumipy.cvxpy import SeDuMi  # noqa: E402


def assert_agrees(objective, constraints=(), rel=1e-6, **pars):
    problem = cp.Problem(cp.Minimize(objective), list(constraints))
    known = problem.solve("CLARABEL")
    problem.solve(SeDuMi(precision="double"), **pars)
    assert (problem.status, problem.value) == ("optimal", pytest.approx(known, rel=rel))
    return problem


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_a_track_whose_linear_cost_settles_later_than_the_objective(seed):
    x, noise = cp.Variable(2000), np.random.default_rng(seed).standard_t(2, 2000)
    fit = cp.sum(cp.huber(x - 0.1 * np.arange(2000) - noise))
    assert_agrees(fit + cp.sum_squares(1000 * cp.diff(x, 2)))


@pytest.mark.parametrize("seed", range(16))
def test_soft_limits_whose_penalty_dwarfs_the_cost_of_control(seed):
    rng, x, u = np.random.default_rng(seed), cp.Variable((4, 41)), cp.Variable((2, 40))
    A, B = scipy.linalg.expm(0.1 * rng.normal(size=(4, 4))), 0.1 * rng.normal(size=(4, 2))
    outputs, effort = np.eye(4) @ x, 1e-4 * cp.sum_squares(np.eye(2) @ u)
    cost = cp.sum_squares(outputs) + effort + 1e6 * cp.sum(cp.pos(cp.abs(outputs) - 2))
    start = rng.normal(size=4) / 2
    motion = x[:, 0] == start, x[:, 1:] == A @ x[:, :-1] + B @ u
    problem = cp.Problem(cp.Minimize(cost), [*motion, cp.abs(u) <= 1])

    def simulated(solver):
        """Return the true cost of a solver's controls; a peer's own value can be far too low."""
        problem.solve(solver)
        u.value, states = u.value.clip(-1, 1), [start]
        for control in u.value.T:
            states.append(A @ states[-1] + B @ control)
        x.value = np.transpose(states)
        return cost.value

    known, found = simulated("CLARABEL"), simulated(SeDuMi(precision="double"))
    assert problem.status == "optimal"
    assert problem.value == pytest.approx(found, rel=1e-6)
    assert found <= known * (1 + 1e-6)


def test_a_truss_whose_least_bars_are_far_thinner_than_the_others():
    nodes = np.array([(i, j) for i in range(8) for j in range(4)], float)
    a, b = np.nonzero(np.tril(np.linalg.norm(nodes[:, None] - nodes, axis=2) < 2.3, -1))
    lengths, count = np.linalg.norm(nodes[a] - nodes[b], axis=1), len(a)
    cosines = ((nodes[a] - nodes[b]).T / lengths).ravel()
    places = np.r_[2 * a, 2 * a + 1, 2 * b, 2 * b + 1], np.tile(np.arange(count), 4)
    B = sp.csr_array((np.r_[cosines, -cosines], places))[8:]
    areas, worst = cp.Variable(count), cp.Variable()
    constraints = [lengths @ areas <= 100, areas >= 2e-5]
    for load in np.eye(B.shape[0])[[-1, -2, -7]]:
        forces, energies = cp.Variable(count), cp.Variable(count)
        sides = cp.vstack([cp.multiply(2 * np.sqrt(lengths), forces), energies - areas])
        constraints += [B @ forces == load, cp.SOC(energies + areas, sides)]
        constraints += [cp.sum(energies) <= worst]
    assert_agrees(worst, constraints)


@pytest.mark.parametrize("seed", range(3))
def test_a_feeder_whose_voltages_only_their_bounds_keep_near_one(seed):
    rng, n = np.random.default_rng(seed), 1500
    parents = np.maximum(np.arange(1, n) - rng.integers(1, 7, n - 1), 0)
    up, down = sp.eye_array(n, format="csr")[parents], sp.eye_array(n, format="csr")[1:]
    r = 3 / n * 10 ** rng.uniform(-2, 0, n - 1)
    loads, capacities = rng.uniform(0, 0.8, n) / n, np.where(rng.random(n) < 0.1, 2, 0.1) / n
    capacities[0] = 5
    P, Q, squares = (cp.Variable(n - 1) for _ in range(3))
    v, p, q = (cp.Variable(n) for _ in range(3))
    losses = cp.multiply(r, squares)
    constraints = [
        *(v[0] == 1, v >= 0.81, v <= 1.21, p >= 0),
        down @ v == up @ v - 2 * cp.multiply(r, P + Q - losses),
        up.T @ P - down.T @ (P - losses) == p - loads,
        up.T @ Q - down.T @ (Q - losses) == q - 0.4 * loads,
        cp.SOC(squares + up @ v, cp.vstack([2 * P, 2 * Q, squares - up @ v])),
        cp.SOC(capacities, cp.vstack([p, q])),
    ]
    problem = assert_agrees(cp.sum(losses), constraints, rel=1e-4)
    assert problem.solver_stats.num_iters < 40


def test_a_hermitian_block_is_found_beside_a_quadratic_objective(capsys):
    rng, W = np.random.default_rng(0), cp.Variable((12, 12), hermitian=True)
    flows = cp.hstack([cp.real(W[k, k + 1]) + 2 * cp.imag(W[k, k + 1]) for k in range(11)])
    constraints = [W >> 0, cp.real(cp.diag(W)) == 1]
    assert_agrees(cp.sum_squares(flows - 3 * rng.normal(size=11)), constraints, fid=1)
    assert "found 1 Hermitian blocks" in capsys.readouterr().out
