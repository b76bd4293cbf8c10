"""The public stepper, as Python and Numba code hold it."""
