"""Work out the parameters of each number in a tabular, from its headers and row labels.

A header that is a bare symbol names an axis, whose values stand elsewhere. In this table 0.83 is
at a = 0.1 and b = 0.3:

           b                 b spans two columns, so the numbers below it are values for columns.
    a      0.3    0.4        a stands over one column, so those below it are values for rows.
    0.1    0.83   0.77

Numbers to the right of an axis are values for their columns too. A header may also state a value
("b = 0.3"), or name a method or a quantity. A row label holds for the rows below it until another
takes its place. The rows are read once, from the top.
"""

import re
from collections.abc import Iterator

from symloss.verify.claim import Lines
from symloss.verify.tables.grid import Box, GridRow
from symloss.verify.tables.quantities import INTERVALS
from symloss.verify.tables.records import Cell, Parameters
from symloss.verify.tables.spec import Spec
from symloss.verify.tables.text import numerals, squeeze

# A dash, a cross or n/a, for a cell that is empty on purpose.
_NO_ENTRY = re.compile(r"[-\N{EN DASH}\N{EM DASH}]+|\\text(?:en|em)dash|\\times|n/?a", re.I)
_LONGEST_QUOTE = 40  # characters of a cell in a message
_MOST_AWAITING = 100  # axes that wait for their values, which bounds the work on a long header

# For each number of a cell, the parameters that it sets: one, or both of `a = b`.
Axis = tuple[list[str], ...]


def read_cells(rows: list[GridRow], spec: Spec) -> list[Cell]:
    """The printed numbers of a tabular, each with its quantity and its parameters."""
    layout = _Layout(spec)
    return [cell for row in rows for cell in layout.read(row)]


def _assign(axis: Axis, values: tuple[str, ...]) -> Parameters:
    """The parameters of `axis`, set to these values."""
    return {name: value for names, value in zip(axis, values, strict=False) for name in names}


class _Layout:
    """The headers and labels that are in force, after the rows read so far."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        # By column: the headers above it with what they state, and the quantity that one names.
        self.headers: dict[int, list[tuple[Box, Parameters]]] = {}
        self.quantities: dict[int, tuple[Box, str]] = {}
        # By column: the axis whose values it lists, and what its latest row label states.
        self.row_axes: dict[int, Axis] = {}
        self.labels: dict[int, Parameters] = {}
        # The axes that headers have named since the last row with numbers.
        self.awaiting_values: list[tuple[Box, Axis]] = []

    def read(self, row: GridRow) -> list[Cell]:
        """The numbers in the next row. A row of headers has none."""
        numeric = [box for box in row.boxes if numerals(box.text)]
        gives_values = any(self._column_axis(box) for box in numeric)
        if not numeric or gives_values or any(self._axes(box) for box in row.boxes):
            self._read_header(row)
            return []
        return list(self._read_body(row))

    def _axes(self, box: Box) -> list[Axis]:
        """The axes of `b`, `b (when ...)`, `(a, b)` or `a = b`, or the two of `a \\ b`."""
        if self.spec.quantity_of(box.text):
            return []
        text = squeeze(box.text)
        pair = re.fullmatch(r"\(([^(),]+),([^(),]+)\)", text)
        sides = re.split(r"[(,]", text)[0].split(r"\backslash")
        axes = [pair.groups()] if pair else [(side,) for side in sides]
        try:
            return [
                tuple([self.spec.symbols[symbol] for symbol in part.split("=")] for part in axis)
                for axis in axes
            ]
        except KeyError:
            return []

    def _column_axis(self, box: Box) -> Axis:
        """The axis above `box` whose values run across the columns, if there is one."""
        above = [(head, axis) for head, axis in self.awaiting_values if head.covers(box)]
        widest = max((len(head.columns) for head, _ in above), default=0)
        return above[-1][1] if widest > 1 else ()

    def _read_header(self, row: GridRow) -> None:
        """Note the axes, values, quantities and parameters in a row of headers."""
        axis_to_the_left: Axis = ()
        named = []
        for box in row.boxes:
            column = box.columns.start
            if values := numerals(box.text):
                above = [axis for head, axis in self.awaiting_values if head.covers(box)]
                axis = above[-1] if above else axis_to_the_left
                self.row_axes.pop(column, None)
                self._add_header(box, _assign(axis, values))
                continue
            parameters = self.spec.meaning(box.text)
            if axes := self._axes(box):
                axis_to_the_left = axes[-1]
                named.append((box, axes[0]))
                if len(box.columns) == 1:
                    self.row_axes[column] = axes[0]
            elif quantity := self.spec.quantity_of(box.text):
                self.quantities |= dict.fromkeys(box.columns, (box, quantity[0]))
                parameters = quantity[1]
            elif parameters and box.columns == range(1):
                # Alone in the first column, it is a label for the rows below.
                self.labels[column] = parameters
            self._add_header(box, parameters)
        has_values = any(numerals(box.text) for box in row.boxes)
        self.awaiting_values = (
            [] if has_values else (self.awaiting_values + named)[-_MOST_AWAITING:]
        )

    def _add_header(self, box: Box, parameters: Parameters) -> None:
        """Put a header over its columns. It replaces those whose parameters it all sets anew."""
        for column in box.columns if parameters else ():
            above = self.headers.get(column, [])
            kept = [(head, old) for head, old in above if not old.keys() <= parameters.keys()]
            self.headers[column] = [*kept, (box, parameters)]

    def _read_body(self, row: GridRow) -> Iterator[Cell]:
        self.awaiting_values = []
        entries = [box for box in row.boxes if self._is_entry(box)]
        for box in row.boxes:
            if box not in entries:
                self.labels |= dict.fromkeys(box.columns, self._label(box))
        # Labels count if they stand left of the entries, or in a column that lists an axis.
        first = min((box.columns.start for box in entries), default=0)
        labels: Parameters = {}
        for column in sorted(self.labels):
            if column < first or column in self.row_axes:
                labels |= self.labels[column]
        for box in entries:
            if not _NO_ENTRY.fullmatch(squeeze(box.text)):
                yield from self._cells(box, row.lines, labels)

    def _is_entry(self, box: Box) -> bool:
        """Whether the box stands where a result belongs, and is not a row label."""
        column = box.columns.start
        if column in self.row_axes:
            return False
        if numerals(box.text) or column in self.quantities:
            return True
        after_labels = column > min(self.row_axes, default=0) and bool(self.spec.quantity)
        return after_labels and not self.spec.meaning(box.text)

    def _label(self, box: Box) -> Parameters:
        """The parameters that a row label states. One that is not understood is under "unknown"."""
        axis = self.row_axes.get(box.columns.start, ())
        values = numerals(box.text)
        if axis and len(values) == len(axis):
            return _assign(axis, values)
        if squeeze(box.text) in self.spec.words or _NO_ENTRY.fullmatch(box.text):
            return self.spec.meaning(box.text)
        # An unknown label must not leave its row to the defaults.
        return self.spec.meaning(box.text) or {"unknown": box.text[:_LONGEST_QUOTE]}

    def _cells(self, box: Box, lines: Lines, labels: Parameters) -> Iterator[Cell]:
        """One cell for a number, two for an interval, or one with a problem for anything else."""
        column: Parameters = {}
        for head, parameters in self.headers.get(box.columns.start, []):
            if head.covers(box):
                column |= parameters
        head, quantity = self.quantities.get(box.columns.start, (box, ""))
        quantity = quantity if quantity and head.covers(box) else self.spec.quantity
        if quantity in self.spec.scale:
            column["scale"] = self.spec.scale[quantity]
        parts = INTERVALS.get(quantity, (quantity,))
        values = numerals(box.text)
        row = {name: value for name, value in labels.items() if name != "unknown"}
        if "unknown" in labels:
            problem = f"the notation does not know the row label '{labels['unknown']}'"
        elif not quantity:
            problem = f"the notation does not say what column {box.columns.start + 1} holds"
        elif len(values) != len(parts):
            expected = "a number" if len(parts) == 1 else "an interval"
            problem = f"'{box.text[:_LONGEST_QUOTE]}' is not {expected}"
        else:
            for value, part in zip(values, parts, strict=True):
                yield Cell(lines, value, part, row, column)
            return
        yield Cell(lines, box.text[:_LONGEST_QUOTE], quantity, row, column, problem)
