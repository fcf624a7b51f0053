"""A document's tables in booktabs style: a file for each, and one for lualatex as it is."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence

from cipsim.studies.store.loading import StoredResults
from cipsim.views.assumptions import assumptions, qualified
from cipsim.views.blocks import Document, Section, Table
from cipsim.views.wording import printable

_WHOLE = "tables.tex"
_LINE = 100  # characters that fit a page's width in \footnotesize
_NARROWEST, _PADDING = 12, 2  # of a column that is wrapped, and between columns
_MOST_ROWS = 1_000  # a longer table shows its first rows, and says so
_FLOAT_LINES = 48  # a longer table runs over pages

_ESCAPES = str.maketrans(
    {char: f"\\{char}" for char in "&%$#_{}"}
    | {char: f"{{{char}}}" for char in "[*"}  # at a row's start they would belong to the last \\
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"`": r"\textasciigrave{}", "'": r"\textquotesingle{}", '"': r"\textquotedbl{}"}
)

_PREAMBLE = r"""% !TEX program = lualatex
\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,longtable,fontspec}
\usepackage[english,bidi=basic]{babel}
% A letter is taken from the first of these fonts that is installed and has it.
% One that none has is an error: add a font for it.
\tracinglostchars=3
\def\fonts{}
\newcommand\fallback[1]{\IfFontExistsTF{#1}{\edef\fonts{\fonts"#1:mode=harf;",}}{}}
\fallback{DejaVu Serif}\fallback{DejaVu Sans}\fallback{Times New Roman}
\fallback{Noto Sans CJK SC}\fallback{Droid Sans Fallback}\fallback{Microsoft YaHei}
\fallback{Arial Unicode MS}
\directlua{luaotfload.add_fallback("others", {\fonts})}
\setmainfont{Latin Modern Roman}[RawFeature={fallback=others}]
"""
_NEEDS = f"% For lualatex, with the packages and fonts that {_WHOLE} loads"


def files(results: StoredResults, document: Document) -> dict[str, str]:
    sections = [Section("Summary", document.summary), *document.sections]
    sections += assumptions(results, document.drawn)
    fragments = {}
    for number, (title, table) in enumerate(_tables(sections), start=1):
        name = "-".join([str(number), *re.findall("[a-z0-9]+", title.lower())[:4]])
        caption = f"{title} ({document.title}). {table.footnote(len(table.rows))}".strip()
        if any("±" in cell for row in table.rows for cell in row):
            caption += " After ± comes half the width of the 95% interval."
        fragments[f"table-{name}.tex"] = _table(table, caption, f"tab:{results.kind}-{name}")
    lead = [escaped(text) + "\n" for text in qualified(results, document.finding)]
    body = "\n".join([*lead, *fragments.values()])
    whole = f"{_PREAMBLE}\\begin{{document}}\n\n{body}\n\\end{{document}}\n"
    return {_WHOLE: whole} | fragments


def escaped(text: str) -> str:
    """Text that LaTeX prints as it stands, with no ligature made of dashes, commas or < and >."""
    text = unicodedata.normalize("NFC", printable(text)).translate(_ESCAPES)
    return re.sub(r"([-,<>])(?=\1)", r"\1\\mbox{}", text)  # LuaTeX sees through a bare {}


def _tables(sections: Sequence[Section]) -> Iterator[tuple[str, Table]]:
    for title, blocks in sections:
        for table in (block for block in blocks if isinstance(block, Table) and block):
            yield title, table.whole() if table.whole and table.total <= _MOST_ROWS else table


def _table(table: Table, caption: str, label: str) -> str:
    widths = _widths(table)
    aligns = ["r" if is_numeric else "l" for is_numeric in table.is_numeric]
    headings = _row(map(_heading, table.headers, widths, aligns))
    rows = [_row(map(_cell, row, widths, aligns)) for row in table.rows]
    lines = sum(
        max(len(cell) // (width + 1) + 1 for cell, width in zip(row, widths, strict=True))
        for row in table.rows
    )
    is_tight = sum(widths) + _PADDING * len(widths) > _LINE
    size = r"\scriptsize\setlength{\tabcolsep}{3pt}" if is_tight else r"\footnotesize"
    title = f"\\caption{{{escaped(caption)}}}\\label{{{label}}}"
    columns, head = f"{{{''.join(aligns)}}}", [r"\toprule", headings, r"\midrule"]
    if lines > _FLOAT_LINES:
        source = [_NEEDS, f"{{{size}"]
        source += [rf"\begin{{longtable}}{columns}", rf"{title} \\", *head, r"\endfirsthead"]
        source += [*head, r"\endhead", *rows, r"\bottomrule", r"\end{longtable}}"]
    else:
        source = [_NEEDS, r"\begin{table}[!htbp]", r"\centering", title]
        source += [rf"\smallskip{size}", rf"\begin{{tabular}}{columns}", *head, *rows]
        source += [r"\bottomrule", r"\end{tabular}", r"\end{table}"]
    return "\n".join(source) + "\n"


def _widths(table: Table) -> list[int]:
    """In characters. Headings wrap, and then the widest text, until the table fits a line."""
    widths, least = [], []
    columns = zip(table.headers, *table.rows, strict=True)
    for is_numeric, (heading, *cells) in zip(table.is_numeric, columns, strict=True):
        widths.append(min(_LINE, max(map(len, [*heading.split(), *cells]))))
        longest_word = max(map(len, " ".join(cells).split()), default=0)
        least.append(widths[-1] if is_numeric else max(_NARROWEST, longest_word))
    while sum(widths) + _PADDING * len(widths) > _LINE:
        if not (loose := [i for i, width in enumerate(widths) if width > least[i]]):
            break
        widths[max(loose, key=widths.__getitem__)] -= 1
    return widths


def _heading(text: str, width: int, align: str) -> str:
    if re.match("[a-z]{2}[a-z']*( |$)", text):  # a word, not a key or a symbol
        text = text[0].upper() + text[1:]
    lines = [escaped(line) for line in textwrap.wrap(text, max(width, _NARROWEST))]
    if len(lines) < 2:
        return "".join(lines)
    return rf"\begin{{tabular}}[b]{{@{{}}{align}@{{}}}}" + r"\\".join(lines) + r"\end{tabular}"


def _cell(text: str, width: int, align: str) -> str:
    if align == "r":
        return escaped(re.sub(r"(?<!e)-", "−", text))
    if len(text) <= width:
        return escaped(text)
    return rf"\parbox[t]{{{0.52 * width:.1f}em}}{{\raggedright {escaped(text)}\strut}}"


def _row(cells: Iterator[str]) -> str:
    return " & ".join(cells) + r" \\"
