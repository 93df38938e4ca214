"""A small table of text, for a terminal or a mail."""

from collections.abc import Sequence
from dataclasses import dataclass
from textwrap import wrap


@dataclass(frozen=True)
class Grid:
    """A small table of text. The columns from `numbers_from` on are aligned right."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numbers_from: int | None = None
    note: str = ""  # how to read it

    def is_number(self, column: int) -> bool:
        return self.numbers_from is not None and column >= self.numbers_from

    def lines(self) -> list[str]:
        table = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        return [
            "  ".join(
                cell.rjust(widths[column]) if self.is_number(column) else cell.ljust(widths[column])
                for column, cell in enumerate(row)
            ).rstrip()
            for row in table
        ] + wrap(self.note, 100, break_on_hyphens=False)
