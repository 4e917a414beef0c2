"""Stage 1 of a fit: claims checked against their policy, and the statistics of the sample."""
