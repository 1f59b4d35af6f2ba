"""The peers that are programs: CSDP and SDPA.

The clock runs from starting the program until it prints its verdict. That includes reading the
problem, and leaves out writing the solution.
"""

import os
import re
import shutil
import subprocess
import tempfile
from abc import abstractmethod
from pathlib import Path
from typing import ClassVar

import numpy as np
import scipy.sparse
from scoring import DINF, OPTIMAL, PINF, Array, Data
from solvers import Answer, Solver

# SDPA's defaults, with its tolerance of 1e-7: it then ends with errors near 1e-8, as the others
# do. The bounds on the objective are wider, and the answer is printed in full.
SDPA_PARAMETERS = "100 1e-7 1e2 2 -1e10 1e10 0.1 0.2 0.9 1e-7 %+.16e NOPRINT %+.16e %+.16e"


class Program(Solver):
    """A program that reads a sparse SDPA file."""

    verdict: ClassVar[re.Pattern[bytes]]

    @classmethod
    def load(cls) -> bool:
        return shutil.which(cls.module) is not None

    @staticmethod
    def takes(data: Data, memory: float) -> bool:
        return bool(data.s) and not (data.is_complex or data.f or data.q or data.r)

    def __init__(self, data: Data) -> None:
        self.data = data
        self.folder = Path(tempfile.mkdtemp())
        self.process: subprocess.Popen[bytes] | None = None
        _write_problem(data, self.folder / "problem.dat-s")

    @abstractmethod
    def arguments(self) -> list[str]: ...

    def warm_up(self) -> None:
        """Leave the start of the program on the clock."""

    def solve(self) -> None:
        # On a terminal, each line is sent as soon as it is printed.
        self.terminal, end = os.openpty()
        command = [self.module, *self.arguments()]
        self.process = subprocess.Popen(command, cwd=self.folder, stdout=end, stderr=end)
        os.close(end)
        self.log = b""
        while not self.verdict.search(self.log):
            if not self._read():
                raise RuntimeError(self.log.decode(errors="replace").strip().rpartition("\n")[2])

    def settle(self) -> None:
        while self._read():
            pass
        os.close(self.terminal)
        assert self.process is not None
        self.process.wait()

    def _read(self) -> bool:
        try:
            text = os.read(self.terminal, 1 << 16)
        except OSError:  # How Linux says that the other end has closed.
            return False
        self.log += text
        return bool(text)


class Csdp(Program):
    """At its defaults, whose tolerance is 1e-8."""

    module = "csdp"
    verdict = re.compile(rb"^(Success|Partial Success|Failure)", re.MULTILINE)

    @staticmethod
    def takes(data: Data, memory: float) -> bool:
        return Program.takes(data, memory) and 8 * len(data.b) ** 2 < memory

    def arguments(self) -> list[str]:
        return ["problem.dat-s", "solution"]

    def answer(self) -> Answer:
        assert self.process is not None
        data = self.data
        numbers = np.fromfile(self.folder / "solution", sep=" ")
        y, entries = numbers[: len(data.b)], numbers[len(data.b) :].reshape(-1, 5)
        entries = entries[entries[:, 0] == 2]
        block, i, j = entries[:, 1:4].T.astype(int) - 1
        starts, strides = _blocks(data)
        x = np.zeros(len(data.c))
        x[starts[block] + i + strides[block] * j] = entries[:, 4]
        x[starts[block] + j + strides[block] * i] = entries[:, 4]
        claim = {1: PINF, 2: DINF}.get(self.process.returncode, OPTIMAL)
        return Answer(claim, x, -y, max(self.log.count(b"Iter:") - 1, 0))


class Sdpa(Program):
    """On every core. Its primal problem is our dual."""

    module = "sdpa"
    verdict = re.compile(rb"phase.value *= *(\w+)\s")

    def __init__(self, data: Data) -> None:
        super().__init__(data)
        (self.folder / "parameters").write_text(SDPA_PARAMETERS.replace(" ", " ;\n") + " ;\n")

    def arguments(self) -> list[str]:
        threads = os.environ.get("OPENBLAS_NUM_THREADS", str(len(os.sched_getaffinity(0))))
        return [
            "-ds",
            "problem.dat-s",
            "-o",
            "solution",
            "-p",
            "parameters",
            "-numThreads",
            threads,
        ]

    def answer(self) -> Answer:
        text = (self.folder / "solution").read_bytes()

        def numbers(after: bytes, before: bytes) -> Array:
            part = text.partition(after)[2].partition(before)[0]
            return np.fromstring(part.translate(bytes.maketrans(b"{},", b"   ")), sep=" ")

        phase = self.verdict.findall(text)[0]
        claims = {b"pUNBD": PINF, b"pFEAS_dINF": PINF, b"dUNBD": DINF, b"pINF_dFEAS": DINF}
        x, y = numbers(b"yMat =", b"main loop"), -numbers(b"xVec =", b"xMat")
        iterations = int(re.findall(rb"Iteration = *(\d+)", text)[0])
        return Answer(claims.get(phase, OPTIMAL), x, y, iterations)


def _blocks(data: Data) -> tuple[Array, Array]:
    """Return the start and the column stride of each SDPA block; a diagonal one has stride 0."""
    diagonal = np.zeros(1 if data.l else 0, int)
    return np.append(diagonal, data.block_starts), np.append(diagonal, data.s)


def _write_problem(data: Data, path: Path) -> None:
    starts, strides = _blocks(data)
    entries = scipy.sparse.hstack([scipy.sparse.csc_array(-data.c[:, None]), data.At]).tocoo()

    def locate(index: Array) -> tuple[Array, Array, Array]:
        block = np.searchsorted(starts, index, side="right") - 1
        j, i = np.divmod(index - starts[block], np.maximum(strides[block], 1))
        return block, np.where(strides[block], np.minimum(i, j), j), np.maximum(i, j)

    block, i, j = locate(entries.row)
    values = np.where(i == j, entries.data, entries.data / 2)
    index = starts[block] + i + strides[block] * j
    upper = scipy.sparse.csr_array((values, (entries.col, index)), entries.shape[::-1])
    upper.eliminate_zeros()
    entries = upper.tocoo()
    columns = [entries.row, *(part + 1 for part in locate(entries.col)), entries.data]
    sizes = ([-data.l] if data.l else []) + data.s
    with path.open("w") as file:
        for line in ([len(data.b)], [len(sizes)], sizes, data.b.tolist()):
            print(*line, file=file)
        file.writelines(map("{} {} {} {} {!r}\n".format, *(part.tolist() for part in columns)))
