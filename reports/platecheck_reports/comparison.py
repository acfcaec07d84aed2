"""A DataFrame with exports to CSV, Markdown, LaTeX and HTML.

Users name their cases freely. So each export escapes whatever its format would take for markup or
for a formula.
"""

import html
import re
import unicodedata
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

_NEEDS_APOSTROPHE = ("=", "+", "-", "@", "\t", "\r", "'")
"""A spreadsheet runs a cell that starts so, unless an apostrophe stands before it."""
_LATEX = {
    **{letter: "\\" + letter for letter in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"},
    **{"λ": r"$\lambda$", "κ": r"$\kappa$", "σ": r"$\sigma$", "π": r"$\pi$", "η": r"$\eta$"},
    **{"α": r"$\alpha$", "₁": "$_1$", "²": "$^2$", "≥": r"$\geq$", "ß": r"\ss{}", "ø": r"\o{}"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


class ComparisonTable(pd.DataFrame):  # type: ignore[misc]
    """A DataFrame that shows errors, rates and eigenvalues with fitting digits.

    `convergence`, `stability` and `agreement` return one, and so does any selection from it. It is
    built and used like any `pandas.DataFrame`. Only its exports and its look in a notebook differ.
    """

    @property
    def _constructor(self) -> type["ComparisonTable"]:
        return ComparisonTable

    def _repr_html_(self) -> str:
        most = pd.get_option("display.max_rows") or len(self)
        more = f"<p>The first {most} of {len(self)} rows</p>" if len(self) > most else ""
        return to_html(self.head(most)) + more

    def to_csv(self, path_or_buf: Any = None, **options: Any) -> Any:
        """Write CSV in full precision, with an apostrophe before any text that a spreadsheet would run.

        Parameters
        ----------
        path_or_buf : str, path-like or file, optional
            Where to write.
        **options
            Passed to `pandas.DataFrame.to_csv`.

        Returns
        -------
        str or None
            The text, if there is nowhere to write it.
        """
        table = pd.DataFrame(self).rename(index=_safe_in_spreadsheet, columns=_safe_in_spreadsheet)
        for name in table.select_dtypes(exclude="number"):
            table[name] = table[name].map(_safe_in_spreadsheet)
        return table.to_csv(path_or_buf, **options)

    def to_markdown(self, buf: Any = None, **options: Any) -> Any:
        """Write a Markdown table with fitting digits.

        Parameters
        ----------
        buf : str, path-like or file, optional
            Where to write.
        **options
            With any of these, `pandas.DataFrame.to_markdown` writes the table instead.

        Returns
        -------
        str or None
            The text, if there is nowhere to write it.
        """
        if options:
            return super().to_markdown(buf, **options)
        header, body, label_count = _as_text(self)
        titles = [" ".join(filter(None, parts)) for parts in zip(*header, strict=True)]
        lines = [[_markdown(cell) for cell in row] for row in (titles, *body)]
        lines.insert(1, [":--" if column < label_count else "--:" for column in range(len(titles))])
        return _write_or_return("".join(f"| {' | '.join(line)} |\n" for line in lines), buf)

    def to_latex(self, buf: Any = None, **options: Any) -> Any:
        """Write a LaTeX table with fitting digits. It needs the package booktabs.

        Parameters
        ----------
        buf : str, path-like or file, optional
            Where to write.
        **options
            With any of these, `pandas.DataFrame.to_latex` writes the table instead, with
            ``escape=True`` unless you say otherwise.

        Returns
        -------
        str or None
            The text, if there is nowhere to write it.
        """
        if options:
            return super().to_latex(buf, **{"escape": True, **options})
        header, body, label_count = _as_text(self)
        alignments = "l" * label_count + "r" * (len(header[0]) - label_count)
        lines = [
            rf"\begin{{tabular}}{{{alignments}}}",
            r"\toprule",
            *map(_latex_row, header),
            r"\midrule",
            *map(_latex_row, body),
            r"\bottomrule",
            r"\end{tabular}",
        ]
        return _write_or_return("\n".join(lines) + "\n", buf)


class _TextTable(NamedTuple):
    """The cells of a table as text, row by row."""

    header: list[list[str]]
    body: list[list[str]]
    label_count: int
    """How many columns at the left come from the index."""


def to_html(table: pd.DataFrame, index: bool = True) -> str:
    """Return any DataFrame as an HTML table with fitting digits, with or without its index."""
    header, body, label_count = _as_text(table, index)
    head_rows = "".join(_html_row(row, len(row)) for row in header)
    body_rows = "\n".join(_html_row(row, label_count) for row in body)
    return f'<table class="dataframe"><thead>{head_rows}</thead><tbody>{body_rows}</tbody></table>'


def _html_row(row: list[str], heading_count: int) -> str:
    headings = "".join(f"<th>{html.escape(cell)}</th>" for cell in row[:heading_count])
    data = "".join(f"<td>{html.escape(cell)}</td>" for cell in row[heading_count:])
    return f"<tr>{headings}{data}</tr>"


def _as_text(table: pd.DataFrame, index: bool = True) -> _TextTable:
    """Format all cells. The header has a row for each level of the columns."""
    index_names = [str(name or "") for name in table.index.names] if index else []
    titles = [column if isinstance(column, tuple) else (column,) for column in table.columns]
    header = []
    for level in range(table.columns.nlevels):
        is_last = level == table.columns.nlevels - 1
        labels = index_names if is_last else [""] * len(index_names)
        header.append([*labels, *(str(title[level]) for title in titles)])

    columns = []
    for level in range(len(index_names)):
        columns.append([_format("", value) for value in table.index.get_level_values(level).tolist()])
    for title, values in zip(titles, table.to_numpy(object).T, strict=True):
        columns.append([_format(str(title[0]), value) for value in values])
    return _TextTable(header, [list(row) for row in zip(*columns, strict=True)], len(index_names))


def _format(quantity: str, value: Any) -> str:
    """Write a value on one line, with the digits that suit the column of this name."""
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return " ".join(str(value).split())
    if quantity.startswith("rate"):
        return f"{value:.2f}"
    if quantity.startswith(("lambda", "kappa", "margin")):
        return f"{value:.6f}"
    if quantity.startswith(("error", "eta", "difference", "limit")):
        return f"{value:.3e}"
    return f"{value:.10g}"


def _safe_in_spreadsheet(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_NEEDS_APOSTROPHE) else cell


def _markdown(text: str) -> str:
    """Escape Markdown's markup. An underscore inside a word is none."""
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def _latex_row(row: list[str]) -> str:
    return " & ".join(map(_latex, row)) + r" \\"


def _latex(text: str) -> str:
    """Escape a text for any engine and preamble. A letter without a plain TeX spelling becomes its code point."""

    def spell(letter: str) -> str:
        base, *marks = list(unicodedata.normalize("NFD", letter))
        if letter in _LATEX or (letter.isascii() and letter.isprintable()):
            return _LATEX.get(letter, letter)
        if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
            return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
        return f"{{[}}U+{ord(letter):04X}]"

    return re.sub(r"[^A-Za-z0-9 .+-]", lambda match: spell(match[0]), unicodedata.normalize("NFC", text))


def _write_or_return(text: str, destination: Any) -> str | None:
    if destination is None:
        return text
    if hasattr(destination, "write"):
        destination.write(text)
    else:
        Path(destination).write_text(text, encoding="utf-8")
    return None
