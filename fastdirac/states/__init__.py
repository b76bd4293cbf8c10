"""Stationary states, their families and their stability, and linear levels. SciPy is imported on first use."""
