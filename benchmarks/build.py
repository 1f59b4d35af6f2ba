"""The processor time of a build, against that of another commit. See README.md."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RELEASED = "be67adb"


def timed(folder: Path) -> tuple[float, float]:
    """Build the kernels in place, and return the processor's seconds and the clock's."""
    command = [sys.executable, "setup.py", "build_ext", "--inplace"]
    before, began = os.times(), time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return sum(os.times()[2:4]) - sum(before[2:4]), time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default=RELEASED, metavar="COMMIT")
    with tempfile.TemporaryDirectory() as scratch:
        seconds = []
        for name, commit in (("old", parser.parse_args().against), ("new", "HEAD")):
            folder = Path(scratch, name)
            subprocess.run(["git", "clone", "-q", ROOT, folder], check=True)
            subprocess.run(["git", "checkout", "-q", commit], cwd=folder, check=True)
            processor, clock = timed(folder)
            seconds.append(processor)
            print(f"{commit}: {processor:.0f} s of the processor, {clock:.0f} s on the clock")
        print(f"ratio: {seconds[1] / seconds[0]:.2f}")
        for kernel in ("newton/_equilibrate.pyx", "cones/psd/_schur.pyx"):
            (folder / "sedumipy" / kernel).touch()
            print(f"after a change to {kernel}: {timed(folder)[1]:.1f} s on the clock")


if __name__ == "__main__":
    main()
