"""Following a branch of stationary states."""
