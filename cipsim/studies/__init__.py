"""Many runs: comparisons, sweeps, audits, learning, and the folders that store them."""
