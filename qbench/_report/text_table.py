"""A grid of plain text, which each output format then escapes and styles in its own way."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

Position = tuple[int, int]  # row, column


class TextTable(NamedTuple):
    """A titled grid of text, with a `note` to stand below it.

    The first `n_keys` columns say what a row is. `verdicts` has the verdict that a cell states, for outputs with
    colours. An output with no bold type stars the `bold` cells instead, and shows `starred_note` if there is one.
    For an output that formats figures itself, `cells` has the cell and the source behind each one, `subject` is their
    metric if only the title names it, and `shows_spread` says whether their percentiles are printed.
    """

    title: str
    header: list[str]
    rows: list[list[str]]
    bold: frozenset[Position] = frozenset()
    note: str = ""
    n_keys: int = 0
    verdicts: Mapping[Position, str] = {}
    starred_note: str = ""
    cells: Mapping[Position, tuple[Any, str]] = {}
    subject: str = ""
    shows_spread: bool = False

    def columns(self, kept: list[int]) -> "TextTable":
        """Return the table with only the columns of these numbers."""
        rows = []
        for row in self.rows:
            rows.append([row[index] for index in kept])
        header = [self.header[index] for index in kept]
        narrower = self._replace(header=header, rows=rows, n_keys=sum(index < self.n_keys for index in kept))
        return narrower._with_positions(list(range(len(rows))), kept)

    def lines(self, start: int, end: int) -> "TextTable":
        """Return the table with only a copy of the rows from `start` up to `end`."""
        shorter = self._replace(rows=[list(row) for row in self.rows[start:end]])
        return shorter._with_positions(list(range(start, end)), list(range(len(self.header))))

    def _with_positions(self, lines: list[int], columns: list[int]) -> "TextTable":
        """Renumber all that is kept by position, given the old numbers of the rows and columns that are left."""
        moved = {}
        for line, old_line in enumerate(lines):
            for column, old_column in enumerate(columns):
                moved[old_line, old_column] = (line, column)
        return self._replace(
            bold=frozenset(moved[old] for old in self.bold if old in moved),
            verdicts={moved[old]: verdict for old, verdict in self.verdicts.items() if old in moved},
            cells={moved[old]: cell for old, cell in self.cells.items() if old in moved},
        )

    def trimmed(self) -> "TextTable":
        """Return the table without the columns that are empty throughout."""
        return self.columns([index for index in range(len(self.header)) if any(row[index] for row in self.rows)])

    def parts(self, width: int, widest: int | None = None) -> Iterator["TextTable"]:
        """Cut the table between columns into parts of about `width` characters.

        Each part has the key columns, and the last has the note. A table with no key columns is not cut. No column
        counts as more than `widest`, for an output that wraps or shrinks its long cells.
        """
        widths = [self._width(index) for index in range(len(self.header))]
        if widest is not None:
            widths = [min(own, widest) for own in widths]
        keys = list(range(self.n_keys))
        chosen: list[int] = []
        for index in range(self.n_keys, len(widths)):
            if keys and chosen and sum(widths[column] for column in (*keys, *chosen, index)) > width:
                yield self.columns(keys + chosen)._replace(note="", starred_note="")
                chosen = []
            chosen.append(index)
        yield self.columns(keys + chosen)

    def _width(self, column: int) -> int:
        """Return a column's width with its padding. Its heading may wrap between words."""
        texts = self.header[column].split() + [row[column] for row in self.rows]
        return 3 + max(map(len, texts))


def number(value: float | None) -> str:
    """Format one of our figures: with four significant digits, or in full from a thousand to a billion."""
    if value is None:
        return ""
    if 1e3 <= abs(value) < 1e9:
        return f"{value:.2f}".removesuffix(".00")
    return f"{value:.4g}"


def printed(published: float | None) -> str:
    """Format a published figure with all the digits that its paper gives."""
    return "" if published is None else f"{published:.10g}"
