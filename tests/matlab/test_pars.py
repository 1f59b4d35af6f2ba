"""pars and info."""

import io
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import sedumipy
from sedumipy import feasreal, methods, sedumi

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PROBLEM = feasreal(4, {"l": 2, "q": [3], "s": [3]}, density=1)


def test_pars_may_be_any_struct_and_keywords_take_precedence(capsys):
    fields = {"fid": 0, "maxiter": 2.0, "method": "sedumi", "eps": [], "chol": {"skip": 1}}
    file = io.BytesIO()
    savemat(file, {"pars": fields})
    for pars in fields, SimpleNamespace(**fields), loadmat(file)["pars"]:
        assert sedumi(*PROBLEM, pars)[2].iter == 2
        assert sedumi(*PROBLEM, pars, maxiter=1)[2].iter == 1
    assert capsys.readouterr().out == ""


def test_sedumi_13s_fields_are_accepted():
    names = "errors free sdp prep mu denq denf stopat bignumtol numlvl".split()  # noqa: SIM905
    pars = {**dict.fromkeys(names, 1), "w": [1, 1], "chol": {"skip": 1}, "cg": {"qprec": 1}}
    assert np.array_equal(sedumi(*PROBLEM, pars, fid=0)[0], sedumi(*PROBLEM, fid=0)[0])
    for stepdif in 0, 1, 2:
        assert sedumi(*PROBLEM, fid=0, stepdif=stepdif)[2].numerr == 0


def test_eps_and_bigeps_set_the_work_and_the_flags():
    loose, tight = (sedumi(*PROBLEM, fid=0, eps=eps)[2] for eps in (1e-3, 1e-9))
    assert loose.iter < tight.iter and loose.r0 > tight.r0 and loose.numerr == tight.numerr == 0
    rough = sedumi(*PROBLEM, fid=0, maxiter=3)[2]
    error = max(rough.r0, rough.relerr)
    flags = [sedumi(*PROBLEM, fid=0, maxiter=3, bigeps=k * error)[2].numerr for k in (2, 0.5)]
    assert flags == [1, 2]


def test_limits_show_in_the_status():
    assert sedumi(*PROBLEM, fid=0, maxiter=1)[2].status == "iteration-limit"
    assert sedumi(*PROBLEM, fid=0, maxtime=0)[2].status == "time-limit"
    assert sedumi(*PROBLEM, fid=0, maxiter=np.inf, maxtime=np.inf)[2].status == "optimal"


def test_a_callback_sees_each_record_and_may_stop_the_solve():
    records = []
    info = sedumi(*PROBLEM, fid=0, callback=records.append)[2]
    assert [record.iter for record in records] == list(range(info.iter + 1))
    assert all(record.v.min() > 0 for record in records[:-1])
    info = sedumi(*PROBLEM, SimpleNamespace(fid=0, callback=lambda record: record.iter == 2))[2]
    assert (info.status, info.iter) == ("callback", 2)


@pytest.mark.parametrize(("typed", "meant"), [("maxiters", "maxiter"), ("EPS", "eps")])
def test_an_unknown_field_warns_with_the_nearest_name(typed, meant):
    with pytest.warns(UserWarning, match=f"no field '{typed}'.*nearest name is '{meant}'"):
        sedumi(*PROBLEM, {typed: 1, "fid": 0})


def test_another_methods_field_warns_with_its_owner(monkeypatch):
    default = methods.find("sedumi")
    rival = SimpleNamespace(parameters={"zeal": default.parameters["beta"]})
    monkeypatch.setattr(methods, "NAMES", ("auto", "rival"))
    monkeypatch.setattr(methods, "find", {"auto": default, "rival": rival}.get)
    with pytest.warns(UserWarning, match="zeal is ignored: it belongs to method 'rival'"):
        sedumi(*PROBLEM, fid=0, zeal=0.5)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("alg", 3), ("alg", 1.5), ("theta", 0), ("theta", 1.1), ("beta", 1), ("stepdif", 3)),
        *(("eps", -1), ("eps", np.nan), ("eps", "1e-6"), ("eps", [1e-3, 1e-4]), ("eps", 1j)),
        *(("bigeps", 0), ("numtol", -1), ("maxiter", 2.5), ("maxiter", -1), ("maxtime", -1)),
        *(("presolve", 2), ("vplot", 2), ("callback", 1), ("method", "simplex")),
        ("precision", "single"),
        *(("fid", 3), ("fid", io.BytesIO()), ("vplot", "plot.txt"), ("vplot", "no/folder/v.png")),
    ],
)
def test_a_value_out_of_range_is_an_error(name, value):
    with pytest.raises(ValueError, match=rf"pars\.{name} "):
        sedumi(*PROBLEM, {name: value})


def test_info_reads_both_ways_prints_and_pickles():
    info = sedumi(*PROBLEM, fid=0)[2]
    assert set(info) == {
        *("iter", "pinf", "dinf", "numerr", "feasratio", "cpusec", "wallsec", "timing"),
        *("r0", "err", "status", "history", "relerr", "chain", "precision", "r0_rounded"),
    }
    assert all(info[name] is getattr(info, name) for name in info) and "keys" not in info
    assert info.x_low is info["y_low"] is None and info.r0_rounded == info.r0
    assert type(info.status) is str and type(info.pinf) is int
    assert info.r0 == info.err.max() and info.feasratio == pytest.approx(1, abs=0.1)
    assert 0 < info.timing.sum() <= info.wallsec
    assert [line.split(":")[0].strip() for line in str(info).splitlines()] == list(info)
    assert "   status: optimal\n" in repr(info)
    assert pickle.loads(pickle.dumps(info)) == info != sedumi(*PROBLEM, fid=0, maxiter=1)[2]


def run_python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)


def test_importing_loads_nothing_heavy(tmp_path):
    loaded = run_python("import sys, sedumipy; print(*sys.modules)", tmp_path).stdout.split()
    heavy = {"h5py", "matplotlib", "cvxpy", "scipy.io", "scipy.optimize", "sedumipy.batch"}
    assert "sedumipy" in loaded and not heavy.intersection(loaded)


def test_an_unbuilt_checkout_says_what_to_do(tmp_path):
    built = shutil.ignore_patterns("*.so", "*.pyd", "*.c", "__pycache__")
    shutil.copytree(Path(sedumipy.__file__).parent, tmp_path / "sedumipy", ignore=built)
    error = run_python("import sedumipy", tmp_path).stderr
    assert re.search("ImportError: .*compiled kernels are missing.*pip install -e", error)


def test_another_solvers_name_for_fid_points_to_it():
    with pytest.warns(UserWarning, match="'verbose'.*fid=0 silences"):
        sedumi(*PROBLEM, fid=0, verbose=False)


def test_info_is_saved_as_the_porting_page_says():
    info, file = sedumi(*PROBLEM, fid=0)[2], io.BytesIO()
    savemat(file, {"info": {**info, "history": []}})
    assert loadmat(file, simplify_cells=True)["info"]["r0"] == info.r0
