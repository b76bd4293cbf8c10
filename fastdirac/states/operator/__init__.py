"""T + H as a map on spectra, and what the other parts need of it: linear systems, Newton's method, symmetries."""
