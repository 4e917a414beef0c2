"""A tree as LaTeX that shows how it was understood, and that parses back to the same tree.

A bracket right after a symbol holds its arguments; a factor in brackets follows a dot.
"""

import re

from symloss.verify.latex.tree import EMPTY, Node

_TALL = ("fraction", "integral", "big", "derivative", "matrix", "cases", "sqrt", "root", "binomial")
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
            joints = [_SEPARATORS.get(joint, f" {joint} ") for joint in node.text.split()]
            return parts[0] + "".join(map(str.__add__, joints, parts[1:]))
        case "integral":
            differential = rf" \, \mathrm{{d}} {parts[3]}" * bool(parts[3])
            return rf"\int{_scripts(*node.parts[:2])} {parts[2]}{differential}"
        case "big":
            return f"{node.text}{_scripts(*node.parts[:2])} {parts[2]}"
        case "derivative":
            order = f"^{{{len(parts) - 1}}}" * (len(parts) > 2)
            below = " ".join(rf"\partial {_variable(one)}" for one in node.parts[1:])
            operand = parts[0]
            if node.parts[0].kind == "product":
                operand = _bracket("( )", node.parts[0], operand)
            return rf"\frac{{\partial{order} {operand}}}{{{below}}}"
        case "between":
            upper = f"^{{{parts[2]}}}" * bool(parts[2])
            return rf"{parts[0]} \big|_{{{parts[1]}}}{upper}"
        case "row":
            return " & ".join(parts)
        case _:
            name = "cases" if node.kind == "cases" else "bmatrix"
            return rf"\begin{{{name}}} " + r" \\ ".join(parts) + rf" \end{{{name}}}"


def _scripts(below: Node, above: Node) -> str:
    lower = "" if below == EMPTY else f"_{{{latex(below).replace(', ', ',')}}}"
    if above.kind == "mark" and above.text.startswith("'"):
        return lower + above.text
    return lower + ("" if above == EMPTY else f"^{{{latex(above)}}}")


def _variable(node: Node) -> str:
    is_power = node.kind == "script" and node.parts[2].kind == "number"
    is_plain = (node.is_symbol and not is_power) or node.kind == "call"
    return latex(node) if is_plain else f"({latex(node)})"


def _times(before: Node, after: str) -> str:
    ambiguous = re.match(r"[\d.(\[]|\\left|\\\{|\\lfloor", after) or before.text == "d"
    ambiguous = ambiguous and before.kind != "mark"
    return r" \cdot " if ambiguous else " "


def _bracket(pair: str, content: Node, text: str) -> str:
    opener, closer = pair.split()
    if opener == "|" or any(part.kind in _TALL for part in content.walk()):
        return rf"\left{opener} {text} \right{closer}"
    return f"{opener}{' ' * opener[-1].isalpha()}{text}{closer}"
