"""Breaking generated statements and docstrings into lines that fit the margin.

An expression that is too long is parsed, and broken at its outermost operator or call, with one
operand to a line. Each operand is then laid out in the same way. A formatter could do this, but
would tie the generated text to that formatter's version.
"""

import ast
import textwrap

WIDTH = 100
INDENT = "    "
OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.BitAnd: "&"}
# The operators that share a precedence.
SUMS, PRODUCTS, CONJUNCTIONS = (ast.Add, ast.Sub), (ast.Mult, ast.Div), (ast.BitAnd,)
QUOTES = '"""'


def statement(opening: str, expression: str, depth: int = 1) -> list[str]:
    """The lines of `opening` (such as "x = " or "return ") followed by `expression`."""
    node = ast.parse(expression, mode="eval").body
    return _lines(node, INDENT * depth, opening, "", bracket=isinstance(node, ast.BinOp))


def docstring(text: str, depth: int = 1) -> list[str]:
    """The lines of `text` as a docstring. Its line breaks and indents are kept.

    The text may come from a user's model, so nothing in it can end the string: backslashes are
    escaped, and double quotes become single ones.
    """
    margin = INDENT * depth
    escaped = text.encode("ascii", "backslashreplace").decode().replace("\\", "\\\\")
    width = WIDTH - len(QUOTES)
    lines = []
    for line in (QUOTES + escaped.replace('"', "'")).splitlines():
        hanging = margin + 2 * INDENT if line.startswith(" ") else margin
        lines += textwrap.wrap(margin + line, width, subsequent_indent=hanging) or [""]
    return [lines[0] + QUOTES] if len(lines) == 1 else [*lines, margin + QUOTES]


def _lines(node: ast.expr, margin: str, before: str, after: str, bracket: bool) -> list[str]:
    """The lines of an expression, with the text `before` and `after` it.

    With `bracket` it goes in brackets, except as the whole right side of a one-line statement.
    """
    text = ast.unparse(node)
    is_whole_side = before.endswith(("= ", "return "))
    inline = f"({text})" if bracket and not is_whole_side else text
    single_line = f"{margin}{before}{inline}{after}"
    if len(single_line) <= WIDTH:
        return [single_line]

    if bracket:
        inside = _lines(node, margin + INDENT, "", "", bracket=False)
        return [f"{margin}{before}(", *inside, f"{margin}){after}"]
    if isinstance(node, ast.BinOp) and type(node.op) in OPERATORS:
        return _operand_lines(node, margin, before, after)
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
        power = f" ** ({ast.unparse(node.right)}){after}"
        return _lines(node.left, margin, f"{before} ".lstrip(), power, bracket=True)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        is_compound = isinstance(node.operand, ast.BinOp)
        return _lines(node.operand, margin, before + "-", after, bracket=is_compound)
    if isinstance(node, ast.Compare) and not before:
        comparison = text.removeprefix(ast.unparse(node.left))
        return _lines(node.left, margin, "", comparison + after, bracket=False)
    if isinstance(node, ast.Call):
        opening = f"{margin}{before}{ast.unparse(node.func)}("
        return [opening, *_item_lines(node.args, node.keywords, margin), f"{margin}){after}"]
    if isinstance(node, ast.Tuple):
        return [f"{margin}{before}(", *_item_lines(node.elts, [], margin), f"{margin}){after}"]
    return [single_line + "  # noqa: E501"]


def _item_lines(items: list[ast.expr], keywords: list[ast.keyword], margin: str) -> list[str]:
    """The inside of a call or a tuple: one item to a line, then the keywords in filled lines."""
    inner = margin + INDENT
    lines = [line for item in items for line in _lines(item, inner, "", ",", bracket=False)]
    if keywords:
        text = ", ".join(map(ast.unparse, keywords)) + ","
        lines += textwrap.wrap(text, WIDTH, initial_indent=inner, subsequent_indent=inner)
    return lines


def _operand_lines(node: ast.BinOp, margin: str, before: str, after: str) -> list[str]:
    """One operand to a line, for a run of operators of the same precedence, as in a + b - c."""
    run = next(group for group in (SUMS, PRODUCTS, CONJUNCTIONS) if isinstance(node.op, group))
    # Python nests such a run to the left, so its operands are found from last to first.
    operands: list[tuple[str, ast.expr]] = []
    left: ast.expr = node
    while isinstance(left, ast.BinOp) and isinstance(left.op, run):
        operands.insert(0, (OPERATORS[type(left.op)] + " ", left.right))
        left = left.left
    operands.insert(0, (before, left))

    binds_tighter = (ast.Pow, *PRODUCTS) if run is SUMS else (ast.Pow,)
    lines = []
    for position, (operator, operand) in enumerate(operands, 1):
        needs_brackets = isinstance(operand, ast.Compare) or (
            isinstance(operand, ast.BinOp) and not isinstance(operand.op, binds_tighter)
        )
        ending = after if position == len(operands) else ""
        lines += _lines(operand, margin, operator, ending, needs_brackets)
    return lines
