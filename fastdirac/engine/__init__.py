"""The state of a run, held in one aligned array, and the time loop that advances it."""
