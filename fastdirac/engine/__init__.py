"""A run in one aligned array, and its loop over steps."""
