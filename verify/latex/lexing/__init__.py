"""Lexical analysis: from the text of one formula to its tokens.

`scanner` cuts the text into lexemes, which are TeX's own commands and characters. `lexer` reads
them one by one, and hands each to the module for its sort: `letters`, `numerals`, `commands`,
`text_boxes` or `delimiters`. They all work on the one `state`.
"""

from symloss.verify.latex.lexing.lexer import tokenize

__all__ = ["tokenize"]
