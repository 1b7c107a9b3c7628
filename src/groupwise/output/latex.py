"""A LaTeX document, whose tables can also be pasted into a paper."""

from groupwise.findings.tables import Lettered
from groupwise.output.display import Display
from groupwise.output.document import BEFORE_A_REMEDY, Bullets, Document, Heading, Item, Paragraph
from groupwise.output.latex_text import UNSET, UNSET_DEFINITION, escaped
from groupwise.output.widths import Fitted, fitted, raised_widths

_SYMBOLS = {"Part. eta2": r"$\eta_p^2$", "Part. omega2": r"$\omega_p^2$"}
_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amssymb,array,booktabs,longtable,iftex}
\ifPDFTeX\usepackage[T1]{fontenc}\else\usepackage{fontspec}\fi
\setlength{\parindent}{0pt}\setlength{\parskip}{1ex}\setlength{\tabcolsep}{4pt}
\setcounter{LTchunksize}{400}\setlength{\LTcapwidth}{\textwidth}"""
#: Points between the margins and between columns. Type of 9 points is as wide as `fitted`
#: takes type of 8 to be.
_PAGE, _GAP, _MEASURED_AS = 495, 8, 8.0
_ABOUT_UNSET = (
    "A code that begins with U+ stands for a character that this font lacks. To show it, compile "
    "with XeLaTeX or LuaLaTeX and choose a font that has it."
)


def render(document: Document) -> str:
    """Return the document as LaTeX source, without its figures."""
    parts = [rf"\section*{{{escaped(document.title)}}}", escaped(document.subtitle)]
    for block in document.in_turn():
        match block:
            case Heading(text, _, True):
                parts.append(rf"\clearpage\section*{{{escaped(text)}}}")
            case Heading(text):
                parts.append(rf"\subsection*{{{escaped(text)}}}")
            case Paragraph(text, code):
                parts.append(_code(text) if code else escaped(text))
            case Bullets(items):
                lines = map(_note, items)
                parts.append("\n".join([r"\begin{itemize}", *lines, r"\end{itemize}"]))
            case Display():
                for part in fitted(block, _PAGE, [_MEASURED_AS], _GAP):
                    parts += [_table(part), escaped(part.table.footnote)]
    preamble = [_PREAMBLE]
    if any(UNSET in part for part in parts):
        preamble.append(UNSET_DEFINITION)
        parts.insert(2, rf"\emph{{{_ABOUT_UNSET}}}")
    start = "\n".join([*preamble, r"\begin{document}"])
    return "\n\n".join([start, *filter(None, parts), r"\end{document}"]) + "\n"


def _note(item: Item) -> str:
    mark = rf"\textbf{{{item.mark}}}" if item.mark else ""
    if not item.command:
        return rf"\item {mark}{escaped(item.text)}"
    return rf"\item {mark}{escaped(item.text)} {BEFORE_A_REMEDY}{_code(item.command)}"


def _code(text: str) -> str:
    lines = "".join(rf"\texttt{{{escaped(line)}}}\par" for line in text.split("\n"))
    return rf"\par{{\raggedright{lines}}}"


def _table(part: Fitted) -> str:
    """Return one part of a table as a `longtable` with booktabs rules."""
    table, kept_free = part.table, raised_widths(part.table)

    def cell(text: str, at: int) -> str:
        number, letters = (text.number, text.letters) if isinstance(text, Lettered) else (text, "")
        latex = escaped(number)
        if table.numeric[at] and number.startswith("-"):
            latex = "$-$" + escaped(number[1:])
        if kept_free[at]:  # the numbers line up, and the letters hang beyond them
            latex += rf"\makebox[{kept_free[at]:.1f}em][l]{{\,\textsuperscript{{{letters}}}}}"
        return rf"\mbox{{{latex}}}" if table.numeric[at] and part.wraps[at] else latex

    def column(at: int) -> str:
        if not part.wraps[at]:
            return "r" if table.numeric[at] else "l"
        ragged = r"\raggedleft" if table.numeric[at] else r"\raggedright"
        return rf">{{{ragged}\arraybackslash}}p{{{part.widths[at] - _GAP:.0f}pt}}"

    short = len(table.rows) <= 30  # and so kept on one page
    lines = [
        r"{\small\begin{longtable}{" + "".join(map(column, range(len(table.header)))) + "}",
        rf"\caption{{{escaped(table.caption)}}}\\",
        r"\toprule",
        " & ".join(_SYMBOLS.get(name) or escaped(name) for name in table.header) + r" \\",
        # A repeating head lines up only on a second run, so a short table has none.
        r"\midrule" if short else r"\midrule\endhead",
    ]
    if part.continued:
        lines.insert(0, r"\addtocounter{table}{-1}")
    for number, row in enumerate(table.rows, start=1):
        cells = " & ".join(cell(text, at) for at, text in enumerate(row))
        lines.append(rf"{cells} \\*" if short else rf"{cells} \\")
        if number == table.ruled_after:
            lines.append(r"\midrule")
    return "\n".join([*lines, r"\bottomrule", r"\end{longtable}}"])
