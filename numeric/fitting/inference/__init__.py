"""Stage 4 of a fit: standard errors, profile-likelihood intervals and the bootstrap."""
