"""The linear stability of a stationary state."""
