"""Builds the Cython kernels; everything else is declared in pyproject.toml.

Most of a Cython module's build goes into the code that every module repeats, so a folder's kernels
are included in one extension. docs/building.md has the measurements.
"""

import gc
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    # The rest only make the generated code shorter.
    "auto_pickle": False,
    "binding": False,
    "always_allow_keywords": False,
    "emit_code_comments": False,
    "optimize.unpack_method_calls": False,
}

# Python 3.11's stable ABI: one wheel then serves every later Python, and the code is shorter too.
MACROS = [
    ("Py_LIMITED_API", "0x030B0000"),
    ("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION"),
    ("CYTHON_CCOMPLEX", "0"),
]

# No -march=native and no -ffast-math; linalg/lanes.h says how wider registers are reached.
FLAGS = ["-O2", "-g0", "-fno-math-errno"]
# At -O2, GCC vectorises and unrolls short loops only if asked. The passes left out take a fifth of
# its time, mostly in the code around the loops, and make no kernel measurably faster.
GCC_FLAGS = ["-ftree-vectorize", "-fvect-cost-model=dynamic", "-fpeel-loops"] + [
    f"-fno-{name}"
    for name in (
        *("schedule-insns2", "tree-pre", "gcse", "inline-functions", "tree-vrp", "thread-jumps"),
        *("rerun-cse-after-loop", "ipa-icf", "tree-tail-merge", "crossjumping"),
    )
]


class BuildKernels(build_ext):
    """Compiles on all cores, with the flags that the compiler knows."""

    def build_extensions(self) -> None:
        self.parallel = self.parallel or os.cpu_count()
        flags = []
        if self.compiler.compiler_type != "msvc":
            command = [self.compiler.compiler_so[0], "--version"]
            version = subprocess.run(command, capture_output=True, text=True).stdout
            flags = FLAGS + GCC_FLAGS * ("Free Software Foundation" in version)
        for each in self.extensions:
            # A fused multiply-add, which some compilers make unasked, breaks error-free sums.
            is_exact = bool(flags) and ".extended." in each.name
            each.extra_compile_args = flags + ["-ffp-contract=off"] * is_exact
        super().build_extensions()


def sources() -> list[Path]:
    """Return the .pyx files that no other includes, the folders' bundles first."""
    found = sorted([*Path("sedumipy").rglob("*.pyx"), *Path("conversion").rglob("*.pyx")])
    included = {
        path.with_name(name)
        for path in found
        for name in re.findall(r'^include "(.+)"', path.read_text(encoding="utf-8"), re.MULTILINE)
    }
    return sorted(set(found) - included, key=lambda path: (path.stem != "_kernels", path))


def extension(source: Path) -> Extension:
    """Describe the extension that is made of one .pyx file."""
    name = ".".join(source.with_suffix("").parts)
    return Extension(
        name if name.startswith("sedumipy.") else f"sedumipy.{name}",
        [source.as_posix()],
        include_dirs=[numpy.get_include(), "sedumipy/linalg"],
        depends=["sedumipy/linalg/lanes.h"],
        define_macros=MACROS,
        py_limited_api=True,
    )


if __name__ == "__main__":
    gc.disable()  # Cython's syntax trees are large, and hold little garbage.
    # A process that is spawned, not forked, would run this file again and start Cython anew.
    workers = min(os.cpu_count() or 1, 4) if sys.platform == "linux" else 0
    conversion = [f"sedumipy.{name}" for name in find_packages(include=["conversion*"])]
    setup(
        packages=find_packages(include=["sedumipy*"]) + conversion,
        ext_modules=cythonize(
            list(map(extension, sources())), compiler_directives=DIRECTIVES, nthreads=workers
        ),
        cmdclass={"build_ext": BuildKernels},
        options={"bdist_wheel": {"py_limited_api": "cp311"}},
    )
