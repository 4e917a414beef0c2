"""Breaking generated lines. A formatter would tie the output to that formatter's version."""

import ast
import textwrap

WIDTH = 100
INDENT = "    "
OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.BitAnd: "&"}
LEVELS = ((ast.Add, ast.Sub), (ast.Mult, ast.Div), (ast.BitAnd,))


def statement(opening: str, expression: str, depth: int = 1) -> list[str]:
    """The lines of `opening` (such as "x = " or "return ") followed by `expression`."""
    node = ast.parse(expression, mode="eval").body
    return _lines(node, INDENT * depth, opening, "", bracket=isinstance(node, ast.BinOp))


def docstring(text: str, depth: int = 1) -> list[str]:
    """`text` as a docstring. Whatever it holds stays text; line breaks and indents are kept."""
    margin = INDENT * depth
    safe = text.encode("ascii", "backslashreplace").decode().replace("\\", "\\\\")
    lines = []
    for line in ('"""' + safe.replace('"', "'")).splitlines():
        hanging = margin + (2 * INDENT if line.startswith(" ") else "")
        lines += textwrap.wrap(margin + line, WIDTH - 3, subsequent_indent=hanging) or [""]
    return [lines[0] + '"""'] if len(lines) == 1 else [*lines, margin + '"""']


def _lines(node: ast.expr, margin: str, before: str, after: str, bracket: bool) -> list[str]:
    text = ast.unparse(node)
    needs_brackets = bracket and not before.endswith(("= ", "return "))
    whole = f"{margin}{before}{f'({text})' if needs_brackets else text}{after}"
    if len(whole) <= WIDTH:
        return [whole]
    inner = margin + INDENT
    if bracket:
        return [f"{margin}{before}(", *_lines(node, inner, "", "", False), f"{margin}){after}"]
    if isinstance(node, ast.BinOp) and type(node.op) in OPERATORS:
        return _chain(node, margin, before, after)
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
        power = f" ** ({ast.unparse(node.right)}){after}"
        return _lines(node.left, margin, f"{before} ".lstrip(), power, True)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        return _lines(
            node.operand, margin, before + "-", after, isinstance(node.operand, ast.BinOp)
        )
    if isinstance(node, ast.Compare) and not before:
        rest = text.removeprefix(ast.unparse(node.left))
        return _lines(node.left, margin, "", rest + after, False)
    if isinstance(node, ast.Call | ast.Tuple):
        name = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
        items = node.args if isinstance(node, ast.Call) else node.elts
        body = [line for item in items for line in _lines(item, inner, "", ",", False)]
        if keywords := ", ".join(map(ast.unparse, getattr(node, "keywords", []))):
            body += textwrap.wrap(
                f"{keywords},", WIDTH, initial_indent=inner, subsequent_indent=inner
            )
        return [f"{margin}{before}{name}(", *body, f"{margin}){after}"]
    return [whole + "  # noqa: E501"]


def _chain(node: ast.BinOp, margin: str, before: str, after: str) -> list[str]:
    """One operand a line, for a run of operators of the same precedence."""
    level = next(level for level in LEVELS if isinstance(node.op, level))
    operands: list[tuple[str, ast.expr]] = []
    left: ast.expr = node
    while isinstance(left, ast.BinOp) and isinstance(left.op, level):
        operands.insert(0, (OPERATORS[type(left.op)] + " ", left.right))
        left = left.left
    operands.insert(0, (before, left))
    lines = []
    for index, (sign, operand) in enumerate(operands):
        tighter = (ast.Pow,) if ast.Add not in level else (ast.Pow, ast.Mult, ast.Div)
        loose = isinstance(operand, ast.BinOp) and not isinstance(operand.op, tighter)
        bracket = loose or isinstance(operand, ast.Compare)
        lines += _lines(operand, margin, sign, after * (index == len(operands) - 1), bracket)
    return lines
