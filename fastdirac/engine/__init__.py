"""The stepper: one array of memory, the kernels that work on it, and its faces in Python and Numba."""
