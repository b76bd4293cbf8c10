"""Parameters, such as the SIMD width, of the processor that Numba compiles for."""

import numba
from numba.core.codegen import get_host_cpu_features

_FEATURES = get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES

# A butterfly of radix r holds 2r vectors, and needs as many again to work in. AVX-512 has 32 registers of
# eight numbers. AVX2 has 16 of four, and ARM's 32 of two hold as much.
WIDTH = RADIX = 8 if "+avx512f" in _FEATURES.split(",") else 4

LINE = 8  # words in a cache line
