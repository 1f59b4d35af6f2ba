"""The log and the v-plot."""

import io
import re
import sys

import numpy as np
import pytest

from sedumipy import feasreal, sedumi

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PROBLEM = feasreal(4, {"l": 2, "q": [3], "s": [3]}, density=1)


def log_of(*problem, **settings):
    log = io.StringIO()
    x, y, info = sedumi(*(problem or PROBLEM), fid=log, **settings)
    return log.getvalue(), x, y, info


def test_the_log_is_the_guides():
    log, x, y, info = log_of(alg=1, theta=0.5, presolve=0)
    assert "Alg = 1: v-corrector, theta = 0.500, beta = 0.500" in log
    assert "eqs m = 4, order n = 8, dim = 15, blocks = 3" in log
    lines = [line.split() for line in log.splitlines()]
    assert ["it", ":", "cx", "gap", "delta", "rate", "t/maxt", "feas"] in lines
    start, *rows = [line[2:] for line in lines if line[0].isdigit() and line[1] == ":"]
    assert len(start) == 2 and len(rows) == info.iter
    shown = [(r.cx, r.gap, r.delta, r.rate, r.step, r.feas) for r in info.history[1:]]
    np.testing.assert_allclose(np.array(rows, float), shown, rtol=6e-3, atol=6e-3)

    summary = lines[lines.index(["iter", "seconds", "digits", "c*x", "b*y"]) + 1]
    iterations, _, digits, cx, by = map(float, summary)
    _, b, c, _ = PROBLEM
    assert (iterations, cx, by) == pytest.approx((info.iter, c @ x, b @ y), rel=1e-10)
    gap = (c @ x - b @ y) / abs(b @ y)
    assert digits == (pytest.approx(-np.log10(gap), abs=0.1) if gap > 0 else np.inf)
    assert re.search(rf"\|Ax-b\| = .*, \|x\|= +{re.escape(f'{np.linalg.norm(x):.1e}')}", log)


def test_the_log_says_how_the_solve_ended():
    assert "y is a Farkas certificate with b*y = 1" in log_of([1, 1], -1, [1, 1])[0]
    assert "x is a Farkas certificate with c*x = -1" in log_of([1, -1], 1, [-1, 0])[0]
    assert re.search("iteration limit.*numerr = 2", log_of(maxiter=1)[0])


def test_the_log_says_when_a_problem_looks_ill_posed():
    # The primal's optimum, 0, is not attained.
    log, _, _, info = log_of([0, 1, 1, 0], 2, [1, 0, 0, 0], {"s": 2}, eps=0)
    assert info.status == "ill-posed" and "looks ill-posed" in log


def test_fid_chooses_where_the_log_goes(capsys, tmp_path):
    for fid, expected in (None, (1, 0)), (0, (0, 0)), (1, (1, 0)), (2.0, (0, 1)):
        sedumi(*PROBLEM, fid=fid)
        assert tuple(text.count("t/maxt") for text in capsys.readouterr()) == expected
    path = tmp_path / "solve.log"
    for fid in path, str(path):
        sedumi(*PROBLEM, fid=fid)
        assert path.read_text().count("t/maxt") == 1
    with path.open("a") as file:
        sedumi(*PROBLEM, fid=file)
        assert not file.closed and path.read_text().count("t/maxt") == 2
    assert capsys.readouterr() == ("", "")


def test_bad_input_leaves_an_old_log_alone(tmp_path):
    path = tmp_path / "solve.log"
    path.write_text("old")
    with pytest.raises(ValueError, match="NaN"):
        sedumi(1, 1, np.nan, fid=path)
    assert path.read_text() == "old"


def test_vplot_draws_the_v_values_and_the_rates():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    records = []
    sedumi(*PROBLEM, fid=0, vplot=1, theta=0.3, callback=records.append)
    values, rates = pyplot.gcf().axes
    pyplot.close()
    points, path, threshold = (line.get_ydata() for line in values.lines)
    expected = [np.sort(record.v) / record.v.mean() for record in records if record.v is not None]
    np.testing.assert_allclose(points, np.concatenate(expected))
    assert (path[0], threshold[0]) == (1, 0.3)
    np.testing.assert_equal(rates.lines[0].get_ydata(), [record.rate for record in records])


def test_vplot_without_matplotlib_says_so_before_solving(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib.backend_bases", None)
    with pytest.raises(ImportError, match="vplot needs matplotlib"):
        sedumi(*PROBLEM, vplot=1)
    assert capsys.readouterr().out == ""


GUIDES_LP = [[10, -7, -1, 0], [1, 0.5, 0, 1]], [5, 3], [1, -1, 0, 0]


def test_the_log_and_the_plot_say_when_presolve_left_nothing_to_show():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    for presolve in 1, 0:
        log, _, _, info = log_of(*GUIDES_LP, presolve=presolve, vplot=1)
        title = pyplot.gcf().get_suptitle()
        pyplot.close()
        assert ("presolve=0" in log) == ("presolve=0" in title) == (info.iter == 0) == presolve
        assert ("t/maxt" in log) != presolve


def test_presolve_0_still_sets_dependent_constraints_aside():
    log, _, _, info = log_of([[1, 1, 1], [2, 2, 2]], [1, 3], [1, 2, 3], presolve=0)
    assert info.pinf and "No iterations were made" in log and "presolve=0" not in log


def test_paths_may_start_at_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    sedumi(*PROBLEM, fid="~/log", vplot="~/v.svg")
    assert "Optimal" in (tmp_path / "log").read_text() and (tmp_path / "v.svg").exists()
