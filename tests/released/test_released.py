"""Programs and files from commit be67adb keep working. It wrote the other files in this folder."""

import json
import pickle
from math import isnan
from pathlib import Path

import numpy as np
import pytest
from released import MIXED, SDP, command, flags, surface
from scipy.io import loadmat

from sedumipy import Info, Record, getproblem, methods, sedumi

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "surface.json").read_text())


@pytest.mark.parametrize("name", RELEASED["names"])
def test_each_name_takes_its_old_arguments_and_has_its_old_attributes(name):
    pytest.importorskip("cvxpy")
    old, new = RELEASED["names"][name], surface()[name]
    assert set(old["attributes"]) <= set(new["attributes"])
    assert [each for each in new["parameters"] if each in old["parameters"]] == old["parameters"]
    added = [each for each in new["parameters"] if each not in old["parameters"]]
    assert all(kind == "KEYWORD_ONLY" and default != "required" for _, kind, default in added)


@pytest.mark.parametrize(("name", "fields"), RELEASED["methods"].items())
def test_each_method_has_its_old_fields(name, fields):
    assert set(fields) <= set(methods.find(name).parameters)


@pytest.mark.filterwarnings("error")
def test_the_fields_of_k_and_pars_are_accepted():
    K = {"f": 0, "l": 1, "q": [], "r": [], "s": [2], "xcomplex": [], "scomplex": [], "ycomplex": []}
    pars = {"fid": 0, "eps": 1e-8, "bigeps": 1e-3, "numtol": 5e-4, "maxiter": 50, "maxtime": 60}
    pars |= {"callback": None, "presolve": 1, "vplot": 0, "method": "sedumi", "alg": 2}
    pars |= {"theta": 0.25, "beta": 0.5, "stepdif": 2}
    assert np.dot(SDP[2], sedumi(*SDP[:3], K, pars)[0]) == pytest.approx(2)


def test_the_command_line_has_its_old_flags():
    now = flags()
    assert all(set(old) <= set(now[name]) for name, old in RELEASED["flags"].items())


@pytest.mark.parametrize(
    ("arguments", "status", "code"),
    [
        ([HERE / "sparse.dat-s"], "optimal", 0),
        ([HERE / "sparse.dat-s", "--maxiter", 0, "--presolve", 0], "iteration-limit", 1),
        ([HERE / "missing.dat-s"], "bad-input", 2),
    ],
)
def test_json_and_exit_statuses(arguments, status, code):
    run = command("solve", "--json", *arguments)
    report = json.loads(run.stdout)
    assert set(RELEASED["json"]) <= set(report)
    assert (report["status"], run.returncode) == (status, code)


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        *((name, SDP) for name in ("sparse.dat-s", "dense.dat", "converted.mat")),
        ("converted.dat-s.gz", SDP),
        *((name, MIXED) for name in ("mixed-7.mat", "mixed-7.3.mat")),
    ],
)
def test_stored_problems_open_whole(name, problem):
    At, b, c, K = getproblem(HERE / name)
    for found, given in zip((At.toarray(), b, c), problem, strict=False):
        np.testing.assert_array_equal(found, given)
    assert all(np.array_equal(K[field], value) for field, value in problem[3].items())


def test_a_solution_file_has_what_it_had(tmp_path):
    command("solve", "--out", tmp_path / "solution.mat", HERE / "sparse.dat-s")
    old, new = (loadmat(each / "solution.mat", simplify_cells=True) for each in (HERE, tmp_path))
    assert set(old) <= set(new) and set(old["info"]) <= set(new["info"])
    for name in ("x", "y", "objective"):
        np.testing.assert_allclose(new[name], old[name], atol=1e-7)


def test_a_pickled_info_opens_whole():
    info, failed = pickle.loads((HERE / "info.pickle").read_bytes())
    assert type(info) is Info and (info.status, info.numerr, info.pinf) == ("optimal", 0, 0)
    assert info.r0 == info.err.max() < 1e-8 and len(info.history) == info.iter + 1
    assert type(info.history[-1]) is Record and info.history[-1].cx == pytest.approx(2)
    assert isnan(info.relerr) and info["chain"] == () and "optimal" in repr(info)
    assert isinstance(failed, Info) and (failed.numerr, failed.message) == (2, "a worker died")
