"""SymPy and mpmath made dependable. Nothing here knows a model."""
