"""Named steps that can be differentiated in a model's parameters.

This is forward-mode automatic differentiation, done on symbols. SymPy differentiates each step in
the names that it mentions, and the chain rule joins these partial derivatives into further steps.
A second derivative is the derivative of such a step. Nothing is expanded, so a formula that was
arranged to keep its digits in floats keeps that arrangement in its derivatives.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations_with_replacement

import sympy as sp

from symloss.derive.mathematics.steps import Steps

# A partial derivative of at most this many operations is written in place, without a name.
SHORT_PARTIAL = 2


class DifferentiableSteps(Steps):
    """The steps of a function that returns a value and its derivatives up to `order`.

    `parameters` maps each parameter to its name in code. In the names of steps, `y_d1` is the
    total derivative of y in the first parameter, and `y_by_z` is its partial derivative in z.
    """

    def __init__(self, parameters: Mapping[sp.Symbol, str], order: int) -> None:
        super().__init__()
        self.parameters, self.order = parameters, order
        self._totals: dict[tuple[sp.Symbol, sp.Symbol], sp.Expr] = {}
        self._partials: dict[sp.Expr, dict[sp.Symbol, sp.Expr]] = {}

    def with_derivatives(self, value: sp.Expr) -> list[sp.Expr]:
        """The value and then, up to `order`, its gradient and its Hessian's upper triangle."""
        entries = []
        for variables in self._multi_indices():
            entry = value
            for parameter in variables:
                entry = self.derivative(entry, parameter)
            entries.append(entry)
        return entries

    def derivative(self, value: sp.Expr, parameter: sp.Symbol, name: str = "result") -> sp.Expr:
        """The total derivative of `value`. Its partial derivatives are named after `name`."""
        if value.is_Symbol:
            return self._of_symbol(value, parameter)
        # A branch that is not taken may be NaN, so branches are never multiplied by 0 and added.
        if isinstance(value, sp.Piecewise):
            return sp.Piecewise(
                *((self.derivative(part, parameter, name), where) for part, where in value.args)
            )
        if value.is_Add and value.has(sp.Piecewise):
            return sp.Add(*(self.derivative(term, parameter, name) for term in value.args))
        partials = self._partial_derivatives(value, name)
        return sp.Add(*(partials[step] * self._of_symbol(step, parameter) for step in partials))

    def constant(self, name: str, value: sp.Expr) -> sp.Expr:
        """A step equal to `value` that counts as a constant when it is differentiated."""
        if self.order == 0 or value.is_number:
            return self.let(name, value)
        symbol = sp.Symbol(name, real=True)
        self.fix(symbol, value)
        self.set_gradient(symbol, [sp.S.Zero] * len(self.parameters))
        return symbol

    def set_gradient(self, step: sp.Symbol, gradient: Sequence[sp.Expr]) -> None:
        """Give a step the derivatives that are known from elsewhere than its definition."""
        for parameter, entry in zip(self.parameters, gradient, strict=True):
            self._totals[step, parameter] = entry

    def receive(self, names: Sequence[str], call: sp.Expr) -> list[sp.Symbol]:
        """Name the values of a call that returns `with_derivatives` of each of them in turn."""
        indices = self._multi_indices()
        if len(names) == len(indices) == 1:
            return [self.let(names[0], call)]
        keys = [(name, variables) for name in names for variables in indices]
        symbols = self.unpack([self._name(*key) for key in keys], call)
        received = dict(zip(keys, symbols, strict=True))
        for (name, variables), symbol in received.items():
            # A mixed second derivative belongs to both of its first derivatives.
            for index, parameter in enumerate(variables):
                others = variables[:index] + variables[index + 1 :]
                self._totals[received[name, others], parameter] = symbol
        return [received[name, ()] for name in names]

    def _multi_indices(self) -> list[tuple[sp.Symbol, ...]]:
        """For each entry of `with_derivatives`, the parameters that it is differentiated in."""
        return [
            variables
            for count in range(self.order + 1)
            for variables in combinations_with_replacement(self.parameters, count)
        ]

    def _name(self, name: str, variables: Sequence[sp.Symbol]) -> str:
        places = [list(self.parameters).index(parameter) + 1 for parameter in variables]
        return name + "".join(f"_d{place}" for place in places)

    def _of_symbol(self, symbol: sp.Symbol, parameter: sp.Symbol) -> sp.Expr:
        if (symbol, parameter) not in self._totals:
            definition = dict(self.definitions).get(symbol)
            if definition is None:  # an argument of the function
                total = symbol.diff(parameter)
            else:
                total = self.derivative(definition, parameter, symbol.name)
            self._totals[symbol, parameter] = self.let(self._name(symbol.name, [parameter]), total)
        return self._totals[symbol, parameter]

    def _partial_derivatives(self, value: sp.Expr, name: str) -> dict[sp.Symbol, sp.Expr]:
        """The derivative of `value` in each of its symbols that depends on a parameter."""
        if value in self._partials:
            return self._partials[value]
        varying = [
            symbol
            for symbol in sorted(value.free_symbols, key=str)
            if any(self._of_symbol(symbol, parameter) != 0 for parameter in self.parameters)
        ]
        names = [f"{name}_by_{self.parameters.get(symbol, symbol)}" for symbol in varying]
        partials = [value.diff(symbol) for symbol in varying]
        if isinstance(value, sp.Integral):
            # Integrals that are named together are computed in one quadrature.
            partials = self.unpack(names, sp.Tuple(*partials))
        else:
            partials = [
                partial if sp.count_ops(partial) <= SHORT_PARTIAL else self.let(label, partial)
                for label, partial in zip(names, partials, strict=True)
            ]
        self._partials[value] = dict(zip(varying, partials, strict=True))
        return self._partials[value]
