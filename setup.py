"""Hands the C extension to setuptools; all other packaging is in pyproject.toml."""

import runpy

from setuptools import setup

setup(cffi_modules=[f"c_ext/build.py:{name}" for name in runpy.run_path("c_ext/build.py")["VARIANTS"]])
