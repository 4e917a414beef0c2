r"""Reading a manuscript's LaTeX, without running TeX. Nothing here judges a formula.

A manuscript is first cut into formulas and tables:

    source      decodes the files, follows \input, expands macros (`macros`), and translates other
                formats to LaTeX (`markdown`, `notebook`)
    cutting     finds each formula with its place in the text (`outline`, `prose`), and each table
                (`tabular`, `floats`)

Each formula then goes through these stages:

    lexing      turns its text into `tokens`, by the vocabulary in `words`
    chains      splits a display into chains such as a = b = c, from its spacing (`layout`)
    conditions  rewrites "k = 1, 2" or "k a positive integer" as plain relations
    parser      parses one side of a chain to a `tree`, after `marking` has classified the ambiguous
                tokens and `binding` has found the operands of integrals
    variants    lists the other trees that an ambiguous side may mean
    resolving   decides whether f(x) is a call or a product
    printing    writes a tree back as LaTeX
"""

from symloss.verify.latex.cutting import read_manuscript

__all__ = ["read_manuscript"]
