"""Hands the C extension to setuptools; all other packaging is in pyproject.toml."""

from setuptools import setup

setup(cffi_modules=["c_ext/build.py:builder"])
