"""The bottom layer: SIMD arithmetic, fields in memory, and compilation. All LLVM code is here."""
