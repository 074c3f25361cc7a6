"""What a reader asks of a table."""

from collections.abc import Sequence
from typing import NamedTuple

from engine.imports.reader.cells import Cell
from engine.imports.text.units import Takes

Line = tuple[int, Sequence[Cell]]


class Column(NamedTuple):
    """`aliases` are other headings, between bars. `numeric` columns show which decimal mark the file uses.

    A `secret` is kept as typed, and nothing in a table that has one is quoted in a remark.
    An `individual` value is one row's alone, so a title with its label is about the paper.
    A `spare` heading names the column only if no other in the table does.
    """

    name: str
    aliases: str = ""
    required: bool = False
    numeric: bool = False
    units: Takes = Takes.NOTHING
    secret: bool = False
    individual: bool = False
    spare: str = ""

    @property
    def has_figures(self) -> bool:
        return self.numeric or bool(self.units)
