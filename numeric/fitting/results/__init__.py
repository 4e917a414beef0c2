"""Stage 5 of a fit: the result, its warnings, its summary and its plots."""
