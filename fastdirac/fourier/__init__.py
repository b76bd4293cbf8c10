"""Two FFT implementations, for one to three dimensions, behind one interface (`passes`)."""
