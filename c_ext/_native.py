"""The C extension. It is built twice on x86-64, plain and for AVX2, and both builds give the same bits.

SWARMKEEP_CPU=plain in the environment selects the plain one on any processor.
"""

import os
from importlib import import_module
from typing import Any

_module = import_module("c_ext._plain")
if os.environ.get("SWARMKEEP_CPU") != "plain" and _module.lib.sk_cpu_has_avx2():
    _module = import_module("c_ext._avx2")

ffi: Any = _module.ffi
lib: Any = _module.lib
