"""`tol=`: trial runs that choose the scheme and the step. A scheme is known here by its declared facts alone."""
