"""Builds the Cython kernels; everything else is declared in pyproject.toml."""

import os
import sys
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
}


def extension(source: Path) -> Extension:
    """Describe the kernel in one .pyx file."""
    name = ".".join(source.with_suffix("").parts)
    return Extension(
        name if name.startswith("sedumipy.") else f"sedumipy.{name}",
        [source.as_posix()],
        include_dirs=[numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION"), ("CYTHON_CCOMPLEX", "0")],
        extra_compile_args=[] if sys.platform == "win32" else ["-O3", "-g0", "-fno-math-errno"],
    )


if __name__ == "__main__":
    sources = sorted([*Path("sedumipy").rglob("*.pyx"), *Path("conversion").rglob("*.pyx")])
    conversion = [f"sedumipy.{name}" for name in find_packages(include=["conversion*"])]
    setup(
        packages=find_packages(include=["sedumipy*"]) + conversion,
        ext_modules=cythonize([extension(s) for s in sources], compiler_directives=DIRECTIVES),
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
