"""What a release promises. Run under commit be67adb, this writes the files of tests/released/."""

import inspect
import json
import pickle
import re
import subprocess
import sys
from importlib import import_module

import numpy as np

import sedumipy
from sedumipy.conversion import tomat, tosdpa

# min X₁₁ + X₂₂ + 3t with X₁₂ + t = 1 has the value 2.
SDP = np.array([[1, 0, 0.5, 0.5, 0]]).T, [1.0], [3.0, 1, 0, 0, 1], {"l": 1, "s": [2]}
MIXED = (
    np.arange(26).reshape(13, 2) * (1 + 0.5j * (np.arange(13) >= 9))[:, None],
    [1.0, -2.0],
    np.arange(13.0),
    {"f": 1, "l": 2, "q": [3], "r": [3], "s": [2], "scomplex": [1]},
)


def command(*arguments):
    line = [sys.executable, "-P", "-m", "sedumipy", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, check=False)


def parameters(function):
    """Each parameter's name, kind and default; an object's default only as being there."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, int | float | str | None) else "optional"

    own = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, default(each.default)] for each in own]


def surface():
    """The exported names, with their parameters and their own public attributes."""
    found = {}
    for module in map(import_module, ("sedumipy", "sedumipy.conversion", "sedumipy.cvxpy")):
        for name in module.__all__:
            thing, key = getattr(module, name), f"{module.__name__}.{name}"
            is_class = inspect.isclass(thing)
            is_ours = not is_class or inspect.isfunction(thing.__init__) or issubclass(thing, tuple)
            owners = [c for c in getattr(thing, "__mro__", ()) if "sedumipy" in c.__module__]
            found[key] = {
                "parameters": parameters(thing) if is_ours else [],
                "attributes": sorted({n for c in owners for n in vars(c) if n[0] != "_"}),
            }
    return found


def flags():
    return {
        name: sorted(set(re.findall(r"(?<![\w-])--?[a-z][\w.-]*", command(name, "--help").stdout)))
        for name in ("solve", "convert", "info")
    }


def write_samples():
    from sedumipy import methods

    tosdpa("sparse.dat-s", *SDP)
    tosdpa("dense.dat", *SDP)
    tomat("mixed-7.mat", *MIXED)
    tomat("mixed-7.3.mat", *MIXED, version="7.3")
    command("convert", "sparse.dat-s", "converted.mat")
    command("convert", "converted.mat", "converted.dat-s.gz")
    line = command("solve", "--json", "--out", "solution.mat", "sparse.dat-s").stdout
    failed = import_module("sedumipy.batch").FailedInfo.because("a worker died")
    with open("info.pickle", "wb") as file:
        pickle.dump([sedumipy.sedumi(*SDP, fid=0, presolve=0)[2], failed], file)
    record = {
        "names": surface(),
        "flags": flags(),
        "json": list(json.loads(line)),
        "methods": {name: sorted(methods.find(name).parameters) for name in methods.NAMES},
    }
    with open("surface.json", "w") as file:
        json.dump(record, file)
        print(file=file)


if __name__ == "__main__":
    write_samples()
