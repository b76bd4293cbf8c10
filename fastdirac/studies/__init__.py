"""Many runs at once: sweeps, convergence studies, and the paper's experiment."""
