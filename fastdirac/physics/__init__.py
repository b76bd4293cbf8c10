"""Grids, equations, initial data and observables, in plain NumPy."""
