"""A run in one aligned array, and the steppers that Python and Numba code hold it by."""
