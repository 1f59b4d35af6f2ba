"""The drop-in, in real Octave."""

import csv
import os
import select
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from paths import ROOT
from problem_files import CBF, write

from sedumipy import getproblem

pytestmark = pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")

TINY = "A = [1, 1]; b = 1; c = [1; 2]; K.l = 2; quiet.fid = 0;"
# A solve that goes on for minutes, and prints nothing after its header.
ENDLESS = """
    n = 1500; At = sparse((0:n-1) * (n + 1) + 1, 1:n, 1); C = rand(n); slow.method = 'short-step';
    sedumi(At, ones(n, 1), vec(C + C'), struct('s', n), slow);
"""


@pytest.fixture(scope="module")
def toolbox():
    command = [sys.executable, "-m", "sedumipy", "matlab-path"]
    return Path(subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip())


@pytest.fixture
def start(toolbox, tmp_path):
    """Start Octave in an empty folder, with no Python on its path."""
    started = []

    def popen(*arguments, folder=toolbox, **more):
        environment = {"PATH": os.devnull, "HOME": str(tmp_path), "TMPDIR": str(tmp_path), **more}
        command = [shutil.which("octave-cli"), "-qfH", "--path", folder, *arguments]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        started.append(subprocess.Popen(command, cwd=tmp_path, env=environment, text=True, **pipes))
        return started[-1]

    yield popen
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def octave(start):
    def run(code, **more):
        process = start("--eval", f"lastwarn(''); {TINY}\n{code}", **more)
        out, err = process.communicate(timeout=120)
        assert process.returncode == 0, err
        return out

    return run


def test_the_guides_examples(octave):
    scripts = sorted(ROOT.glob("examples/octave/*.m"))
    out = octave(
        "".join(f"clear all; source('{path}');" for path in scripts) + "assert(lastwarn, '')"
    )
    assert len(scripts) == 6 and "Optimal: error" in out


def test_the_manuals_script(start):
    script = (ROOT / "docs/octave.md").read_text().split("```matlab\n")[1].partition("```")[0]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.defpath])
    process = start("--eval", script, folder=".", PATH=path)
    assert "Optimal" in process.communicate(timeout=60)[0] and process.returncode == 0


def test_every_call_form_and_type(octave):
    octave("""
        [x, y, info] = sedumi(A, b, c, K, quiet);
        assert({x, y, info.status, info.feasratio}, {[1; 0], 1, 'optimal', 1}, 1e-9);
        numbers = rmfield(info, {'status', 'chain', 'precision'});
        assert(all(structfun(@(v) isa(v, 'double'), numbers)));
        assert(sedumi(sparse(A'), sparse(b), sparse(c')), x, 1e-9);
        assert(sedumi(sparse(A > 0), true, int8(c), struct('l', uint16(2), 'q', [])), x, 1e-9);
        assert(sedumi(single(A), b, K, quiet), [0.5; 0.5], 1e-6);
        [~, y] = sedumi(A, c, K); assert(y < 1);
        [~, y, info] = sedumi(A, -1, c); assert([y, info.pinf, info.feasratio], [-1, 1, -1], 1e-9);
        [~, y] = sedumi(vec(eye(2)), 1, sparse([2; 1i; -1i; 2]), struct('z', 2));
        assert(y, 1, 1e-8);
        assert(sedumi(A, b, [0; 0], struct('l', 2, 'quadratic', diag([1, 3]))), [3; 1] / 4, 1e-8);
        x = sedumi([1, 1, 0], 2, [0; 0; -1], struct('pow', {{{[1, 1], 3}}})); assert(x(3), 1, 1e-8);
        assert(sedumi([1, 2; 0, 1], [1; 3], c), [1; 1], 1e-8);
        assert(lastwarn, '');
    """)


def test_the_helpers(octave, tmp_path):
    write(tmp_path, 'it\'s a "model" é.cbf', CBF)
    octave("""
        K = struct('f', 1, 'l', 1, 's', 2); x = [7; 5; 2; 1; 1; 2];
        assert({eigK(x, K), eyeK(K)}, {[5; 1; 3], [0; 1; 1; 0; 0; 1]}, 1e-14);
        assert(cellK(x, K).s, {[2, 1; 1, 2]});
        assert({mat(vec(magic(3))), vec(1:2, 2)}, {magic(3), 1:2});
        assert(sedumi_version(), '1.3.7');
        assert(regexp(fileread(which('sedumi')), 'SeDuMi \\d\\S+', 'match'), {'SeDuMi 1.3.7'});
        [At, b, c, K, terms] = getproblem('it''s a "model" é');
        assert(terms.sign * c' * sedumi(At, b, c, K, quiet) + terms.constant, -exp(1), 1e-7);
    """)


def test_the_log_warnings_and_errors_are_octaves_own(octave, tmp_path):
    out = octave("""
        file = fopen('100% log', 'w'); sedumi(A, b, c, K, struct('fid', file)); fclose(file);
        sedumi(A, b, c, K, struct('fid', 0, 'epz', 1));
        [text, id] = lastwarn(); printf('%s: %s\\n', id, text);
        for bad = {[1; NaN], '%s', @sin}
            try, sedumi(A, b, bad{1});
            catch fault, printf('%s: %s\\n', fault.identifier, fault.message); end
        end
    """)
    warning, *errors = out.splitlines()
    assert warning.startswith("sedumipy:warning: pars has no field 'epz'")
    assert [line.startswith("sedumipy:error: ") for line in errors] == [True] * 3
    assert "c must be finite" in errors[0] and "function_handle" in errors[2]
    assert "Optimal" in (tmp_path / "100% log").read_text()


def enter(process, code, until="done"):
    """Type a line into an interactive Octave, and wait until it prints a word."""
    print(code.replace("\n", " "), "disp('done'); fflush(1);", file=process.stdin, flush=True)
    printed = b""
    while until.encode() not in printed:
        assert select.select([process.stdout], [], [], 30)[0], (
            process.kill() or process.stderr.read()
        )
        printed += (more := os.read(process.stdout.fileno(), 4096))
        assert more, process.stderr.read()


def solve_and_find_worker(process):
    enter(process, f"{TINY} assert(sedumi(A, b, c, K, quiet), [1; 0], 1e-9);")
    (worker,) = psutil.Process(process.pid).children()
    return worker


def has_ended(worker, seconds=5):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        try:
            if worker.status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.05)
    return False


def test_one_worker_serves_all_calls_and_is_replaced_when_it_must_be(start, tmp_path):
    process = start("-i", "--no-line-editing")
    worker = solve_and_find_worker(process)
    enter(process, "clear all; try, sedumi(1, NaN, 1); end,")
    assert solve_and_find_worker(process) == worker and not worker.net_connections()
    worker.kill()
    worker = solve_and_find_worker(process)
    enter(process, "fclose('all'); fopen('one', 'w'); fopen('two', 'w');")
    worker = solve_and_find_worker(process)

    enter(process, ENDLESS, until="eqs m")
    process.send_signal(signal.SIGINT)
    assert has_ended(worker)
    worker = solve_and_find_worker(process)
    process.communicate("exit\n", timeout=30)
    assert has_ended(worker)
    assert {path.name: path.stat().st_size for path in tmp_path.iterdir()} == {"one": 0, "two": 0}


@pytest.mark.parametrize("busy", [False, True])
def test_the_worker_ends_with_octave(start, busy):
    process = start("-i", "--no-line-editing")
    worker = solve_and_find_worker(process)
    if busy:
        enter(process, ENDLESS, until="eqs m")
    process.kill()
    assert has_ended(worker)


def test_the_folder_finds_the_python_above_it_wherever_that_is(octave, toolbox, tmp_path):
    prefix = tmp_path / 'it\'s a "venv" $HOME'
    folder = prefix / "lib/site-packages/toolbox"
    shutil.copytree(toolbox, folder, ignore=shutil.ignore_patterns("python.txt"))
    (prefix / "bin").mkdir()
    write(prefix, "bin/python3", f'#!/bin/sh\nexec "{sys.executable}" "$@"\n').chmod(0o755)
    octave("assert(sedumi(A, b, c), [1; 0], 1e-9)", folder=folder)
    out = octave(
        "try, eyeK(K); catch fault, disp(fault.message), end", SEDUMIPY_PYTHON="/bin/false"
    )
    assert out.startswith("/bin/false could not run sedumipy")


def test_the_toolboxes_calls(octave, shared):
    folder = shared / "problems/toolboxes"
    with (folder / "sedumi-1.3.7.csv").open() as table:
        known = {row["name"]: row for row in csv.DictReader(table)}
    out = octave(f"""
        for file = dir('{folder}/*.mat')'
            load(fullfile(file.folder, file.name));
            pars.fid = 0;
            [x, y, info] = sedumi(At, b, c, K, pars);
            assert({{size(x), size(y), issparse(x)}}, {{[numel(c), 1], [numel(b), 1], false}});
            assert(lastwarn, '');
            printf('%s %d %d %d %g %.17g\\n', file.name(1:end-4), info.pinf, info.dinf, ...
                   info.numerr, info.feasratio, real(full(c(:)' * x)));
        end
    """)
    rows = [line.split() for line in out.splitlines()]
    assert len(rows) == 60
    for name, *numbers in rows:
        pinf, dinf, numerr, feasratio, value = map(float, numbers)
        peer = {field: float(known[name][field]) for field in ("pinf", "dinf", "cx", "err")}
        assert (numerr, feasratio) == (0, -1 if pinf or dinf else 1), name
        if peer["pinf"] or peer["dinf"]:
            assert (pinf, dinf) == (peer["pinf"], peer["dinf"]), name
        elif peer["err"] < 1e-7:
            assert (pinf, dinf, value) == pytest.approx((0, 0, peer["cx"]), 1e-4, 1e-5), name


def test_what_octave_saves_is_read(octave, tmp_path):
    octave("A = sparse([true, false, true]); c = 1:3; K.l = 3; save -v7 p.mat A b c K")
    assert getproblem(tmp_path / "p.mat").At.toarray().tolist() == [[1], [0], [1]]
