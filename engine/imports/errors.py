"""What is wrong with a file, as data, so that the workstation can say it in the user's language."""

MAX_QUOTED = 60


class Unreadable(Exception):
    """`wording` is an English sentence with a `{name}` for each figure.

    One that is not raised serves as a remark or a warning. `cell` is an address like C7.
    """

    def __init__(self, wording: str, **figures: object) -> None:
        super().__init__(wording)
        self.wording = wording
        self.figures = {name: _shortened(str(value)) for name, value in figures.items()}
        self.row: int | None = None
        self.column = self.sheet = self.cell = ""
        # Of a refused workbook: those that could be chosen instead.
        self.sheets: list[str] = []

    def at(self, row: int, column: str = "") -> "Unreadable":
        self.row, self.column = row, _shortened(column) or self.column
        return self

    def on(self, sheet: str, cell: str = "") -> "Unreadable":
        self.sheet, self.cell = _shortened(sheet) or self.sheet, cell or self.cell
        return self

    def copy(self) -> "Unreadable":
        """One cause may serve many cells, each with a place of its own."""
        return type(self)(self.wording, **self.figures)

    def __str__(self) -> str:
        place = [f"sheet “{self.sheet}”"] if self.sheet else []
        place += [f"cell {self.cell}"] if self.cell else [f"row {self.row}"] if self.row else []
        place += [f"column “{self.column}”"] if self.column else []
        cause = self.wording.format_map(self.figures)
        return f"{', '.join(place)}: {cause}" if place else cause


def _shortened(text: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text[: MAX_QUOTED + 1])
    return text if len(text) <= MAX_QUOTED else text[:MAX_QUOTED] + "…"
