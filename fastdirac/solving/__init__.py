"""`solve` and its `Solution`: step counts, snapshots, progress, blow-up and Ctrl-C."""
