"""The terms of H, one kind a file. `base` says what a term is, and `keywords` which arguments stand for which terms."""
