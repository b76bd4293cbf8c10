"""Two Fourier transforms, on the line and in the plane, behind one interface (`passes`)."""
