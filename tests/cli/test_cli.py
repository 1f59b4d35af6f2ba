"""The command line."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from problem_files import CBF, FREE, SDP, SPARSE, assert_same, write
from scipy.io import loadmat, savemat
from scipy.sparse import csc_array

from sedumipy import getproblem
from sedumipy.cli import main, solving
from sedumipy.conversion import tomat, tosdpa

COMMAND = [sys.executable, "-m", "sedumipy"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command among some files, and return its status and its lines of output and errors."""
    monkeypatch.chdir(tmp_path)
    write(tmp_path, "sdp.dat-s", SPARSE)
    write(tmp_path, "lp.mps", FREE)
    write(tmp_path, "bad.mps", FREE.replace("b crème", "b creme"))
    tomat("none.mat", [1, 1], -1, [1, 1])

    def command(line):
        try:
            status = main(line.split() if isinstance(line, str) else line)
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return status, out.splitlines(), err.splitlines()

    return command


def test_cbf_and_qps_files_in_their_own_terms(run, tmp_path):
    write(tmp_path, "cones.cbf", CBF)
    write(tmp_path, "qp.qps", FREE.replace("ENDATA", "QUADOBJ\n a a -2\n b b -2\nENDATA"))
    assert run("convert cones copy.cbf.gz")[0] == run("convert qp qp.mat")[0] == 0
    status, lines, _ = run("solve --json cones copy qp.qps")
    values = [json.loads(line)["objective"] for line in lines]
    assert (status, values) == (0, pytest.approx([-np.e, -np.e, 13.25], rel=1e-7))
    assert "exp. cones" in " ".join(run("info cones")[1])
    assert "nonzeros of Q" in " ".join(run("info qp.mat")[1])
    status, _, (complaint,) = run("convert qp.qps qp.cbf")
    assert status == 2 and "quadratic" in complaint


def objects(lines):
    return [json.loads(line, parse_constant=pytest.fail) for line in lines]


def test_solve_prints_the_log_and_then_the_files_objective(run):
    status, out, err = run("solve lp")
    assert (status, err) == (0, []) and len(out) > 3
    assert out[-1].startswith("lp: optimal, objective 19.5 ")
    status, out, _ = run("solve lp none --quiet")
    assert status == 0 and [line.split(" (")[0] for line in out] == [
        "lp: optimal, objective 19.5",
        "none: primal-infeasible",
    ]


def check_batch(status, out, err):
    sdp, bad, missing, none, lp = reports = objects(out)
    assert [r["file"] for r in reports] == ["sdp.dat-s", "bad.mps", "spd", "none.mat", "lp"]
    assert (sdp["objective"], lp["objective"]) == pytest.approx((6, 19.5))
    assert (sdp["status"], sdp["pinf"], sdp["dinf"], sdp["numerr"]) == ("optimal", 0, 0, 0)
    assert sdp["iter"] > 0 and sdp["error"] < 1e-7 and sdp["seconds"] > 0
    assert (none["pinf"], none["objective"]) == (1, None)
    assert bad["status"] == missing["status"] == "bad-input" and bad.keys() == sdp.keys()
    assert bad["message"].endswith("bad.mps, line 11: there is no row named 'creme' in ROWS")
    assert status == 2 and err == [f"sedumipy: {r['message']}" for r in (bad, missing)]


@pytest.mark.parametrize("flags", ["", "--jobs 2"])
def test_json_has_an_object_for_each_file_in_order(run, flags):
    check_batch(*run(f"solve sdp.dat-s bad.mps spd none.mat lp --json {flags}"))


def test_solving_on_a_dask_cluster(run, dask_cluster):
    flag = f"--scheduler {dask_cluster.scheduler_address}"
    check_batch(*run(f"solve sdp.dat-s bad.mps spd none.mat lp --json {flag}"))
    _, out, _ = run(f"solve sdp {flag}")
    assert len(out) == len(run("solve sdp")[1]) > 3


def test_json_has_no_nan():
    report = solving.Report("p", objective=np.inf, error=np.nan)
    assert objects([report.as_json()])[0]["error"] is None


def test_settings_reach_the_solver(run):
    status, out, _ = run("solve sdp --json --maxiter 1 --method sedumi --presolve 0")
    (report,) = objects(out)
    assert (status, report["status"], report["numerr"]) == (1, "iteration-limit", 2)
    flags = ("", "--eps 1e-3", "--set eps=1e-3", "--alg 0", "--set alg=0")
    counts = [objects(run(f"solve sdp --json {flag}")[1])[0]["iter"] for flag in flags]
    assert counts[1] == counts[2] < counts[0] < counts[3] == counts[4]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "required: COMMAND"),
        ("solve sdp --eps 1,5", "'1,5' is not a number"),
        ("solve sdp --theta 2", "theta must be"),
        ("solve sdp --method simplex", "method must be one of 'auto', 'sedumi'"),
        ("solve sdp --set thetta=0.5", "no field 'thetta'; the nearest name is 'theta'"),
        ("solve sdp --set theta", "not of the form NAME=X"),
        ("solve sdp --jobs 0", "at least 1"),
        ("solve sdp lp --out x.mat", "takes one problem"),
        ("solve sdp --out x.csv", "ends in .mat"),
        ("solve sdp --out nowhere/x.mat", "folder does not exist"),
        ("solve none --out none.mat", "is the input file"),
        ("solve sdp --plot x.doc", "a picture's name ends in"),
        ("solve sdp --max-variables 5", "line 4: asks for 6 variables"),
        ("solve spd", "no such problem in"),
        ("solve .", "is a folder"),
        ("info bad", "bad.mps, line 11"),
        ("convert bad x.mat", "bad.mps, line 11"),
        ("convert sdp x.mps", "formats that can be written"),
        ("convert sdp x.dat --v7.3", "is for .mat files"),
        ("convert none none.mat", "is the input file"),
        (["solve", "two\nlines\x1b"], r"two\nlines\x1b"),
    ],
)
def test_bad_input_gets_one_line(run, line, cause):
    before = set(os.listdir())
    status, out, (message,) = run(line)
    assert (status, out) == (2, []) and message.startswith("sedumipy: ") and cause in message
    assert set(os.listdir()) == before


def test_a_problem_too_large_for_memory_gets_one_line(run):
    # The Newton system of a million constraints that all share one block takes terabytes.
    n = 1400
    i, j = np.triu_indices(n)
    At = csc_array((np.ones(i.size), i + n * j, np.arange(i.size + 1)), shape=(n * n, i.size))
    savemat("huge.mat", {"At": At, "b": i == j, "c": np.ones(n * n), "K": {"s": n}})
    status, _, (message,) = run("solve huge --quiet --presolve 0 --method sedumi")
    assert status == 2 and message.startswith("sedumipy: huge: not enough memory")


def test_a_warning_is_one_line_and_a_square_matrix_gets_none(run, tmp_path):
    write(tmp_path, "int.dat-s", SPARSE + "*INTEGER\n*1\n")
    tomat("square.mat", [[1, 2], [0, 1]], [1, 3], [1, 1])
    status, out, (message,) = run("solve int square --json")
    assert status == 0 and message.startswith("sedumipy: warning: int.dat-s, line 12: integrality")
    assert [len(report["warnings"]) for report in objects(out)] == [1, 0]


def test_out_saves_the_solution_with_the_files_names(run):
    assert run("solve lp -q --out x.mat")[0] == 0
    saved = loadmat("x.mat", simplify_cells=True)
    assert saved["objective"] == pytest.approx(getproblem("lp").objective(saved["x"]))
    assert (saved["info"]["status"], saved["info"]["numerr"]) == ("optimal", 0)
    assert (saved["columns"].tolist(), saved["rows"].tolist()) == (["a", "b"], ["hours", "crème"])
    assert saved["variables"] == pytest.approx([1.5, 2.5])
    assert saved["duals"] == pytest.approx([2, 0], abs=1e-8)
    assert run("solve none -q --out x.mat")[0] == 0
    saved = loadmat("x.mat", simplify_cells=True)
    assert saved["y"] == pytest.approx(-1) and "objective" not in saved


def test_plot_saves_a_picture(run, tmp_path):
    pytest.importorskip("matplotlib")
    assert run("solve sdp -q --plot v.png")[0] == 0
    assert (tmp_path / "v.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("target", ["x.dat-s", "x.DAT", "x.mat.gz", "x.mat --v7.3"])
def test_convert_keeps_the_problem(run, target):
    assert run(f"convert sdp {target}")[0] == 0
    problem = getproblem(target.split()[0])
    assert_same(problem, SDP)
    assert ("7.3" in problem.format) == ("7.3" in target)


@pytest.mark.parametrize(("target", "value"), [("x.dat-s", 19.5), ("x.mat", -19.5)])
def test_convert_keeps_the_constant_and_tells_the_sign(run, target, value):
    _, (line,), _ = run(f"convert lp {target}")
    assert ("minus" in line) == (value < 0)
    assert objects(run(f"solve {target} --json")[1])[0]["objective"] == pytest.approx(value)


def test_info(run):
    status, out, _ = run("info sdp lp")
    lines = [" ".join(line.split()) for line in out]
    assert status == 0 and lines[:4] == [
        "sdp.dat-s",
        "format sparse SDPA",
        "constraints 2",
        "variables 6",
    ]
    assert {"PSD blocks 1 of size 2", "objective maximised, with the constant 10"} <= set(lines)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize(("ending", "status"), [("pipe", 141), ("interrupt", 130)])
def test_a_closed_pipe_and_ctrl_c_give_no_traceback(tmp_path, ending, status):
    tosdpa(tmp_path / "p.dat-s", *SDP)
    # More output than a pipe holds, so the command cannot finish first.
    with subprocess.Popen(
        [*COMMAND, "solve", *["p"] * 2000],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        # Past the first solve: an interrupt inside an import makes Python itself die of it at exit.
        assert all(process.stdout.readline() for _ in range(100))
        if ending == "pipe":
            process.stdout.close()
        else:
            process.send_signal(signal.SIGINT)
            process.stdout.read()
        assert process.stderr.read() == (b"" if ending == "pipe" else b"sedumipy: interrupted\n")
    assert process.returncode == status


def test_verify_bounds_the_optimum_in_the_files_terms(run):
    status, out, _ = run("solve sdp lp --verify --json --precision double-double")
    for report in objects(out):
        assert report["lower"] <= report["objective"] <= report["upper"] < report["lower"] + 1e-5
        assert report["error"] < 1e-22 and report["reason"] == "" and not report["proved_pinf"]
    assert status == 0 and " <= optimum <= " in run("solve sdp --verify --quiet")[1][0]
    assert "lower" not in objects(run("solve sdp --json")[1])[0]
