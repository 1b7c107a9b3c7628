"""A LaTeX document, whose tables can also be pasted into a paper."""

from groupwise.output.document import (
    BEFORE_A_REMEDY,
    Bullets,
    Display,
    Document,
    Heading,
    Item,
    Paragraph,
)

_ESCAPES = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        # These would be read as arguments of the line break or item before them.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
    }
)
_SYMBOLS = {"Part. eta2": r"$\eta_p^2$", "Part. omega2": r"$\omega_p^2$"}
_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,longtable,iftex}
\ifPDFTeX\usepackage[T1]{fontenc}\else\usepackage{fontspec}\fi
\setlength{\parindent}{0pt}\setlength{\parskip}{1ex}\setlength{\tabcolsep}{4pt}
\setcounter{LTchunksize}{400}
\begin{document}"""


def render(document: Document) -> str:
    parts = [_PREAMBLE, rf"\section*{{{_escaped(document.title)}}}", _escaped(document.subtitle)]
    for block in document.blocks:
        match block:
            case Heading(text):
                parts.append(rf"\subsection*{{{_escaped(text)}}}")
            case Paragraph(text, code):
                parts.append(rf"\texttt{{{_escaped(text)}}}" if code else _escaped(text))
            case Bullets(items):
                lines = map(_note, items)
                parts.append("\n".join([r"\begin{itemize}", *lines, r"\end{itemize}"]))
            case Display():
                parts += [_table(block), _escaped(block.footnote)]
    return "\n\n".join([*filter(None, parts), r"\end{document}"]) + "\n"


def _note(item: Item) -> str:
    mark = rf"\textbf{{{item.mark}}}" if item.mark else ""
    if not item.command:
        return rf"\item {mark}{_escaped(item.text)}"
    command = rf"\par{{\raggedright\texttt{{{_escaped(item.command)}}}\par}}"
    return rf"\item {mark}{_escaped(item.text)} {BEFORE_A_REMEDY}{command}"


def _table(table: Display) -> str:
    def number(text: str) -> str:
        return "$-$" + _escaped(text[1:]) if text.startswith("-") else _escaped(text)

    short = len(table.rows) <= 30  # and so kept on one page
    header = [_SYMBOLS.get(name) or _escaped(name) for name in table.header]
    rows = [
        [
            (number if right else _escaped)(cell)
            for cell, right in zip(row, table.numeric, strict=True)
        ]
        for row in table.rows
    ]
    return "\n".join(
        [
            r"{\small\begin{longtable}{" + "".join("lr"[right] for right in table.numeric) + "}",
            rf"\caption{{{_escaped(table.caption)}}}\\",
            r"\toprule",
            " & ".join(header) + r" \\",
            # A repeating head lines up only on a second run, so a short table has none.
            r"\midrule" + r"\endhead" * (not short),
            *(" & ".join(row) + r" \\" + "*" * short for row in rows),
            r"\bottomrule",
            r"\end{longtable}}",
        ]
    )


def _escaped(text: str) -> str:
    return text.translate(_ESCAPES).replace("--", "-{}-")
