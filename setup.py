"""Builds the kernel. Everything else is declared in pyproject.toml."""

import os
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# By default GCC stops inlining once a unit has grown by 40%, and the helpers of the hot loops stay calls.
OPTIONS = ["-O3", "-g0", "--param=inline-unit-growth=150"]
KERNEL = Extension("codec._kernel._core", ["codec/_kernel/_core.pyx"], extra_compile_args=OPTIONS)


def check_tools() -> None:
    """Stop at once, since the compiler's own failure would come after hundreds of lines."""
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")[0]
    if not shutil.which(compiler):
        missing = f"a C compiler ({compiler} was not found)"
    elif not Path(sysconfig.get_path("include"), "Python.h").exists():
        missing = "Python's header files"
    else:
        return
    cure = "on Debian or Ubuntu, run: sudo apt install build-essential python3-dev"
    sys.exit(f"gts-ingestd needs {missing}; {cure}")


check_tools()
setup(ext_modules=cythonize([KERNEL]))
