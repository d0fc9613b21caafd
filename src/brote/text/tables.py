"""A page of tables, described once and shown in a terminal or as HTML. Every cell is text, never markup."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import TextIO

from brote.errors import printable

Row = Sequence[str]


@dataclass(frozen=True)
class Table:
    """The first `labels` columns are words, and the rest numbers. A rule separates the sections."""

    header: Row
    sections: Sequence[Sequence[Row]]
    labels: int = 1


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1


@dataclass(frozen=True)
class Mathematics:
    """A formula, as plain text and as the LaTeX that a page typesets."""

    text: str
    latex: str


Part = Table | Heading | Mathematics | str


@dataclass(frozen=True)
class Page:
    title: str
    parts: Sequence[Part]

    def print(self, file: TextIO, width: int | None = None) -> None:
        from rich import box
        from rich.console import Console
        from rich.table import Column
        from rich.table import Table as RichTable
        from rich.text import Text

        console = Console(file=file, width=width or (None if file.isatty() else 120), force_jupyter=False)
        console.print(Text(printable(self.title), style="bold"))
        for part in self.parts:
            if not isinstance(part, Table):
                text = printable(part if isinstance(part, str) else part.text)
                if isinstance(part, Heading):
                    console.print()
                    console.print(Text(text + f"\n{'=' * len(text)}" * (part.level == 1), style="bold"))
                elif isinstance(part, Mathematics):
                    console.print(Text(textwrap.indent(text, "  ")), soft_wrap=True)  # whole, so that it can be copied
                else:
                    console.print(Text(text))
                continue
            for piece in fitting(part, console.width):
                columns = [
                    Column(Text(printable(title)), justify="left" if i < piece.labels else "right", overflow="fold")
                    for i, title in enumerate(piece.header)
                ]
                table = RichTable(*columns, box=box.HORIZONTALS, border_style="dim")
                for section in piece.sections:
                    for row in section:
                        table.add_row(*(Text(printable(cell)) for cell in row))
                    table.add_section()
                console.print(table)

    def __str__(self) -> str:
        self.print(text := io.StringIO())
        return "\n".join(line.rstrip() for line in text.getvalue().splitlines())

    def to_html(self) -> str:
        """With no styles of its own: whatever shows it has the classes page, table, number, detail and formula."""
        return f'<div class="page"><h4>{as_html(self.title)}</h4>{parts_html(self.parts)}</div>'


def as_html(text: str) -> str:
    return escape(printable(text))


def parts_html(parts: Iterable[Part], under: int = 4) -> str:
    """`under` is the level of the heading that the parts follow."""
    return "".join(_html(part, under) for part in parts)


def _html(part: Part, under: int) -> str:
    if isinstance(part, Heading):
        level = min(under + part.level, 6)
        return f"<h{level}>{as_html(part.text)}</h{level}>"
    if isinstance(part, Mathematics):
        from brote.text.mathml import mathml

        return f'<div class="formula">{mathml(part.latex) or f"<code>{as_html(part.text)}</code>"}</div>'
    return f"<p>{as_html(part)}</p>" if isinstance(part, str) else _html_table(part)


def fitting(table: Table, width: int) -> list[Table]:
    """The table in as many pieces as it takes for no number to be broken across lines."""
    rows = [table.header, *(row for section in table.sections for row in section)]
    widths = [3 + max(len(row[column]) for row in rows) for column in range(len(table.header))]
    room = width - 1 - min(sum(widths[: table.labels]), width // 2)
    groups: list[list[int]] = [[]]
    for column in range(table.labels, len(widths)):
        if groups[-1] and sum(widths[each] for each in (*groups[-1], column)) > room:
            groups.append([])
        groups[-1].append(column)

    def cut(row: Row, columns: list[int]) -> Row:
        return [*row[: table.labels], *(row[column] for column in columns)]

    return [
        Table(cut(table.header, group), [[cut(row, group) for row in part] for part in table.sections], table.labels)
        for group in groups
    ]


def _html_table(table: Table) -> str:
    def cell(column: int, text: str, scope: str) -> str:
        heads = bool(text) and (scope == "col" or column == 0 < table.labels)
        kind = "number" if column >= table.labels else "detail" if text.startswith(" ") else ""
        attributes = f' scope="{scope}"' * heads + f' class="{kind}"' * bool(kind)
        tag = "th" if heads else "td"
        return f"<{tag}{attributes}>{as_html(text.strip())}</{tag}>"

    def row(cells: Row, scope: str = "row") -> str:
        return f"<tr>{''.join(cell(column, text, scope) for column, text in enumerate(cells))}</tr>"

    bodies = "".join(f"<tbody>{''.join(map(row, section))}</tbody>" for section in table.sections)
    return f'<div class="table"><table><thead>{row(table.header, "col")}</thead>{bodies}</table></div>'
