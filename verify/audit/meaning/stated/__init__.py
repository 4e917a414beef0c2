"""Give symbols the meanings that the manuscript itself states: definitions, domains and laws.

A *law* is a probability distribution. `document.py` indexes the statements, and `law_sources.py`
finds those that state a law. A `TermBuilder` then turns a parsed formula into a *term*, a SymPy
expression of `terms.py`. It is built up in four files, each a subclass of the one before:
`arithmetic_builder.py`, `symbol_builder.py`, `law_builder.py` and `term_builder.py`. Where the text
is ambiguous, the builder asks a `Reading` (`reading.py`) which option to take.
"""
