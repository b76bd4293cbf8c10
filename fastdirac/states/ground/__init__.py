"""The search for a stationary state without a guess."""
