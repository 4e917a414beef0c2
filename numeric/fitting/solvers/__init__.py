"""Stage 2 of a fit: the likelihood, and the numerical methods that find an estimate."""
