"""Two Fourier transforms behind one interface (`transform`). Nothing here knows of Dirac."""
