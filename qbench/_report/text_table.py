"""A grid of plain text, which each output format then escapes in its own way."""

from collections.abc import Iterator
from typing import NamedTuple


class TextTable(NamedTuple):
    """`bold` are (row, column) places. The first `n_keys` columns say what a row is. `note` stands below."""

    title: str
    header: list[str]
    rows: list[list[str]]
    bold: frozenset[tuple[int, int]] = frozenset()
    note: str = ""
    n_keys: int = 0

    def columns(self, kept: list[int]) -> "TextTable":
        return self._replace(
            header=[self.header[index] for index in kept],
            rows=[[row[index] for index in kept] for row in self.rows],
            bold=frozenset((row, kept.index(column)) for row, column in self.bold if column in kept),
            n_keys=sum(index < self.n_keys for index in kept),
        )

    def trimmed(self) -> "TextTable":
        """Without the columns that are empty throughout."""
        return self.columns([index for index in range(len(self.header)) if any(row[index] for row in self.rows)])

    def parts(self, width: int) -> Iterator["TextTable"]:
        """Cut between columns into grids of about `width` characters, each with the key columns."""
        sizes = [
            3 + max(len(text) for text in (*name.split(), *(row[index] for row in self.rows)))
            for index, name in enumerate(self.header)
        ]
        keys, chosen = list(range(self.n_keys)), list[int]()
        for index in range(self.n_keys, len(sizes)):
            if keys and chosen and sum(sizes[one] for one in (*keys, *chosen, index)) > width:
                yield self.columns(keys + chosen)._replace(note="")
                chosen = []
            chosen.append(index)
        yield self.columns(keys + chosen)


def number(value: float | None) -> str:
    if value is None:
        return ""
    if abs(value) >= 1e3 and abs(value) < 1e9:
        return f"{value:.2f}".removesuffix(".00")
    return f"{value:.4g}"


def printed(published: float | None) -> str:
    return "" if published is None else f"{published:.10g}"
