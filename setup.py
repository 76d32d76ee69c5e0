"""Builds the kernel. Everything else is declared in pyproject.toml."""

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNEL = Extension("codec._kernel._core", ["codec/_kernel/_core.pyx"], extra_compile_args=["-O3", "-g0"])

setup(ext_modules=cythonize([KERNEL]))
