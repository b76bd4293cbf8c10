"""The eigenvalues of the linear operator."""
