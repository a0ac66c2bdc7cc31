"""How models and results print, in a terminal and in a notebook. Cells are plain text and never markup."""

import html
import io
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


def printable(text: str) -> str:
    """`text` without control characters, which a terminal would obey."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


@dataclass(frozen=True)
class Table:
    """Rows of text under a title. With no rows, the title stands alone."""

    title: str
    columns: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()

    def as_text(self, width: int | None = None) -> str:
        from rich import box, console, table, text

        output = io.StringIO()
        width = width or shutil.get_terminal_size((100, 24)).columns
        screen = console.Console(file=output, width=width, color_system=None, force_jupyter=False)
        if self.title:
            screen.print(text.Text(printable(self.title)))
        if self.rows:
            grid = table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
            for index, heading in enumerate(self.columns):
                # A column gives up width only down to its longest word, so that no number is broken in two.
                words = (word for row in (self.columns, *self.rows) for word in row[index].split())
                longest = max(map(len, words), default=0)
                widest = max(len(row[index]) for row in (self.columns, *self.rows))
                grid.add_column(text.Text(printable(heading)), overflow="fold", no_wrap=widest == longest <= width // 3)
            for row in self.rows:
                grid.add_row(*(text.Text(printable(cell)) for cell in row))
            screen.print(grid)
        return "\n".join(line.rstrip() for line in output.getvalue().splitlines())

    def as_html(self) -> str:
        def line(tag: str, cells: Iterable[str]) -> str:
            inner = "".join(f'<{tag} style="text-align:left">{html.escape(cell)}</{tag}>' for cell in cells)
            return f"<tr>{inner}</tr>"

        body = line("th", self.columns) + "".join(line("td", row) for row in self.rows) if self.rows else ""
        # The two classes keep a notebook from typesetting text between dollar signs.
        start = '<div class="tex2jax_ignore mathjax_ignore">'
        return f"{start}<p><b>{html.escape(self.title)}</b></p><table>{body}</table></div>"
