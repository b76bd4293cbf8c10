"""Pair creation from the vacuum, in a linear equation (docs/pairs.md)."""
