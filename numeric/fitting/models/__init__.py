"""Stage 3 of a fit: a generated module behind the one interface that fits and studies use."""
