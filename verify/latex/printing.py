"""Writing a tree as LaTeX that shows how it was understood, and that parses back to the same tree.

This is the "read as" of a report. A bracket right after a symbol holds its arguments, and a factor
in brackets follows a dot. `tree` lists the parts of each kind of node.
"""

import re

from symloss.verify.latex.tree import EMPTY, Node

# Brackets around these grow with \left and \right.
_TALL = ("fraction", "integral", "big", "derivative", "matrix", "cases", "sqrt", "root", "binomial")
# A factor that starts so could be taken for an argument, or for more digits.
_NEEDS_DOT = re.compile(r"[\d.(\[]|\\left|\\\{|\\lfloor")
_SEPARATORS = {",": ", ", ";": "; ", ":": ":", "|": r" \mid ", "=!": r" \overset{!}{=} "}


def latex(node: Node) -> str:
    parts = [latex(part) for part in node.parts]
    match node.kind:
        case "number" | "name" | "hole" | "dots" | "mark" | "empty":
            return node.text
        case "prose":
            return rf"\text{{ {re.sub(r'[^A-Za-z0-9 ,.;:()=<>+-]', '?', node.text)} }}"
        case "accent" | "sqrt":
            return (node.text or r"\sqrt") + f"{{{parts[0]}}}"
        case "root":
            return rf"\sqrt[{parts[0]}]{{{parts[1]}}}"
        case "binomial":
            return rf"\binom{{{parts[0]}}}{{{parts[1]}}}"
        case "factorial":
            return parts[0] + node.text
        case "prescript":
            return "{}" + _scripts(*node.parts[1:]) + parts[0]
        case "script":
            base = f"{{{parts[0]}}}" if node.parts[0].kind == "script" else parts[0]
            return base + _scripts(node.parts[1], node.parts[2])
        case "sum":
            signed = [f"- {part[1:]}" if part[0] == "-" else f"+ {part}" for part in parts[1:]]
            return " ".join([parts[0], *signed])
        case "negative":
            return "-" + parts[0]
        case "product" | "run":
            return parts[0] + "".join(
                _times(before, text) + text
                for before, text in zip(node.parts, parts[1:], strict=False)
            )
        case "percent":
            return parts[0] + r"\%"
        case "side":
            return parts[0] + node.text
        case "fraction":
            return rf"\frac{{{parts[0]}}}{{{parts[1]}}}"
        case "wedge":
            return f" {node.text} ".join(parts)
        case "group":
            return _bracket(node.text, node.parts[0], parts[0])
        case "call":
            return parts[0] + _bracket(node.text, node.parts[1], parts[1])
        case "list" | "relation":
            pairs = zip(node.text.split(), parts[1:], strict=False)
            return parts[0] + "".join(_separator(sign) + part for sign, part in pairs)
        case "integral":
            integrand, variable = parts[2:]
            differential = rf" \, \mathrm{{d}} {variable}" if variable else ""
            return rf"\int{_scripts(*node.parts[:2])} {integrand}{differential}"
        case "big":
            return f"{node.text}{_scripts(*node.parts[:2])} {parts[2]}"
        case "derivative":
            order = f"^{{{len(parts) - 1}}}" if len(parts) > 2 else ""
            below = " ".join(rf"\partial {_variable(part)}" for part in node.parts[1:])
            operand = parts[0]
            if node.parts[0].kind == "product":
                operand = _bracket("( )", node.parts[0], operand)
            return rf"\frac{{\partial{order} {operand}}}{{{below}}}"
        case "between":
            upper = f"^{{{parts[2]}}}" if parts[2] else ""
            return rf"{parts[0]} \big|_{{{parts[1]}}}{upper}"
        case "row":
            return " & ".join(parts)
        case _:
            name = "cases" if node.kind == "cases" else "bmatrix"
            return rf"\begin{{{name}}} " + r" \\ ".join(parts) + rf" \end{{{name}}}"


def _separator(sign: str) -> str:
    return _SEPARATORS.get(sign, f" {sign} ")


def _scripts(below: Node, above: Node) -> str:
    lower = "" if below == EMPTY else f"_{{{latex(below).replace(', ', ',')}}}"
    if above.kind == "mark" and above.text.startswith("'"):
        return lower + above.text
    return lower + ("" if above == EMPTY else f"^{{{latex(above)}}}")


def _variable(node: Node) -> str:
    """The variable of a derivative. A power gets brackets, or it would be read as an order."""
    is_power = node.kind == "script" and node.parts[2].kind == "number"
    is_plain = (node.is_symbol and not is_power) or node.kind == "call"
    return latex(node) if is_plain else f"({latex(node)})"


def _times(before: Node, after: str) -> str:
    """What stands between two factors: a dot where a space would be misread, as after a d."""
    is_ambiguous = _NEEDS_DOT.match(after) or before.text == "d"
    return r" \cdot " if is_ambiguous and before.kind != "mark" else " "


def _bracket(pair: str, content: Node, text: str) -> str:
    opener, closer = pair.split()
    if opener == "|" or any(part.kind in _TALL for part in content.walk()):
        return rf"\left{opener} {text} \right{closer}"
    space = " " if opener[-1].isalpha() else ""  # after a command such as \lfloor
    return f"{opener}{space}{text}{closer}"
