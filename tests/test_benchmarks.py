"""The race's own arithmetic: its scores, ratios and limits, and how it talks to each peer."""

import csv
import importlib
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
from paths import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the benchmarks fork")

FOLDER = ROOT / "benchmarks"
# min X₁₁ + X₂₂ + 3t with X₁₂ + t = 1 has the value 2.
SDPA_FILE = "1\n2\n2 -1\n2\n0 1 1 1 -1\n0 1 2 2 -1\n0 2 1 1 -3\n1 1 1 2 1\n1 2 1 1 2\n"


@pytest.fixture(scope="module")
def bench():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(FOLDER)
        names = ("race", "scoring", "standings", "isolation", "solvers", "units")
        yield SimpleNamespace(**{name: importlib.import_module(name) for name in names})


def data(bench, At, b, c, K):
    return bench.scoring.Data.of(scipy.sparse.csc_array(At), np.array(b), np.array(c), K)


@pytest.mark.parametrize(
    ("K", "x", "violation"),
    [
        ({"f": 1, "l": 1}, [-9, -2], 2),
        ({"q": 3}, [1, 3, 4], 4 / np.sqrt(2)),
        ({"r": 3}, [1, 1, np.sqrt(8)], 1),
        ({"l": 1, "s": [2]}, [1, 1, 6, 0, 1], 2),
        ({"s": [2], "scomplex": [1]}, [1, 3j, -3j, 1], 2),
    ],
)
def test_distance_from_each_cone(bench, K, x, violation):
    problem = data(bench, np.zeros((len(x), 1)), [0.0], np.zeros(len(x)), K)
    error = bench.scoring.error(problem, np.array(x), np.zeros(1), "optimal")
    assert error == pytest.approx(violation)


@pytest.mark.parametrize(
    ("b", "x", "y", "outcome", "error"),
    [
        (1, [1, 0], 1, "optimal", 0),
        (1, [1.2, 0], 1, "optimal", 0.1),
        (1, [0, 1], 1, "optimal", 0.25),
        (1, [1, 0], 4, "optimal", 1),
        (1, [np.nan, 0], 1, "optimal", np.inf),
        (-1, [0, 0], -5, "pinf", 0),
        (2, [0, 0], 5, "pinf", 0.5),
        (1, [2, -2], 0, "dinf", 1),
        (1, [1, 0], 0, "dinf", np.inf),
    ],
)
def test_measures_and_certificates(bench, b, x, y, outcome, error):
    problem = data(bench, np.ones((2, 1)), [b], [1, 2], {"l": 2})
    assert bench.scoring.error(problem, np.array(x), np.array([y]), outcome) == pytest.approx(error)


def test_time_ratios(bench):
    Run, ratio = bench.standings.Run, bench.standings.time_ratio
    ours = Run("p", "sedumipy", "optimal", 1e-9, seconds=0.99, limit=29.99)
    wrong = Run("p", "a", "optimal", 1e-3, seconds=0.01)
    right = Run("p", "b", "optimal", 1e-7, seconds=3.99)
    cut = Run("p", "c", "cut", seconds=1.99)
    assert ratio([ours, wrong]) is None
    assert str(ratio([ours, wrong, right])) == "0.25"
    assert str(ratio([ours._replace(error=1e-5), right])) == "7.50"
    assert str(ratio([ours, right, cut])) == "≤0.50"
    # A problem that perhaps no peer solves may raise the bound, but never lower it.
    unsure, slow = ratio([ours, cut]), ratio([ours._replace(error=1), right])
    assert bench.standings.mean_ratio([slow, unsure]) == pytest.approx(7.5)
    assert bench.standings.mean_ratio([ratio([ours, right]), unsure]) == pytest.approx(0.125**0.5)


@pytest.mark.parametrize(
    ("claim", "x", "numerr", "fault"),
    [
        ("optimal", [1, 0], 0, ""),
        ("optimal", [1.0001, 0], 1, ""),
        ("optimal", [1.0001, 0], 0, "numerr is 0, but the error is 5.0e-05"),
        ("pinf", [0, 0], 0, "claims pinf, but the reference is optimal"),
    ],
)
def test_false_flags(bench, claim, x, numerr, fault):
    problem = data(bench, np.ones((2, 1)), [1], [1, 2], {"l": 2})
    entry = bench.race.Entry("p", SimpleNamespace(format="mat"), problem, {"outcome": "optimal"})
    answer = bench.solvers.Answer(claim, np.array(x), np.ones(1), 5, numerr)
    assert bench.race.score(entry, "sedumipy", answer, {"eps": 1e-8}).fault == fault


def test_limits(bench):
    isolation = bench.isolation

    def sleep():
        with isolation.deadline(0.01):
            time.sleep(60)

    with pytest.raises(isolation.OutOfTime):
        isolation.isolated(sleep)
    with pytest.raises(isolation.Crash, match="MemoryError"):
        isolation.isolated(lambda: len(bytearray(10**9)), memory=1e8)


@pytest.mark.parametrize("name", ["clarabel", "ecos"])
def test_peers_get_free_variables_and_rotated_cones(bench, name):
    peer = bench.race.PEERS[name]
    if not peer.load():
        pytest.skip(f"{name} is not installed")
    # min x₁ + x₂ with 2x₁x₂ ≥ x₃², x₃ = f and f = 2.
    At = np.array([[1.0, 0, 0, -1], [1, 0, 0, 0]]).T
    problem = data(bench, At, [0, 2], [0, 1, 1, 0], {"f": 1, "r": [3]})
    solver = peer(problem)
    solver.solve()
    answer = solver.answer()
    np.testing.assert_allclose(answer.x, [2, np.sqrt(2), np.sqrt(2), 2], atol=1e-4)
    assert bench.scoring.error(problem, answer.x, answer.y, answer.claim) < 1e-6


def test_a_whole_race(bench, tmp_path, capsys):
    pytest.importorskip("matplotlib")
    folder, table, picture = tmp_path / "tiny", tmp_path / "race.csv", tmp_path / "race.png"
    folder.mkdir()
    (folder / "one.dat-s").write_text(SDPA_FILE)
    names = ["sedumipy", *(n for n in ("csdp", "sdpa", "clarabel") if bench.race.PEERS[n].load())]
    bench.race.main([str(folder), "--solvers", *names, "--full", "--csv", str(table)])
    with table.open() as file:
        objectives = {row["solver"]: float(row["objective"]) for row in csv.DictReader(file)}
    assert objectives == pytest.approx(dict.fromkeys(names, 2), abs=1e-5)
    summary = capsys.readouterr().out.partition("\n\n")[2]
    assert "solved       1\n" in summary and "false flags  0" in summary

    bench.race.main([str(table), "--plot", str(picture)])
    assert summary in capsys.readouterr().out and picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("family", ["powers", "chains", "idle_bounds"])
def test_models_with_known_answers_are_all_right(bench, family):
    pytest.importorskip("cvxpy")
    assert {grade for _, grade, _ in bench.units.model_outcomes(0, [family])} == {"right"}


def test_a_problem_in_other_units_is_graded_against_its_own(bench, tmp_path, monkeypatch):
    (tmp_path / "small.dat-s").write_text(SDPA_FILE)

    def grades():
        return {grade for _, grade, _ in bench.units.public_outcomes(0, [tmp_path])}

    assert grades() == {"right"}
    changed = bench.units.changed
    monkeypatch.setattr(bench.units, "changed", lambda *given: (changed(*given)[0], 3.0))
    assert grades() == {"false"}
