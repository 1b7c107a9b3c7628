"""Any text as LaTeX that pdfLaTeX sets with no package but `amssymb`."""

import re
import unicodedata

#: Shows a character that pdfLaTeX lacks by its code; other engines set it if their font has it.
UNSET = r"\groupwisechar"
UNSET_DEFINITION = rf"""\ifPDFTeX\newcommand{{{UNSET}}}[2]{{{{\scriptsize[U+#1]}}}}
\else\newcommand{{{UNSET}}}[2]{{\iffontchar\font"#1 #2\else{{\scriptsize[U+#1]}}\fi}}\fi"""

_ASCII = {sign: "\\" + sign for sign in "&%$#_{}"} | {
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
#: Characters that LaTeX itself knows, besides the letters of Latin-1.
_KNOWN = "œŒłŁđĐŋŊı¡¿«»§¶©®£¥¢€‰†‡•…–—‘’“”„‚‹›™"  # noqa: RUF001
#: The commands for mathematical signs, by the signs' names in Unicode.
_SIGNS = {
    "PLUS-MINUS SIGN": r"\pm",
    "MINUS-OR-PLUS SIGN": r"\mp",
    "MINUS SIGN": "-",
    "MULTIPLICATION SIGN": r"\times",
    "DIVISION SIGN": r"\div",
    "FRACTION SLASH": "/",
    "DIVISION SLASH": "/",
    "MIDDLE DOT": r"\cdot",
    "DOT OPERATOR": r"\cdot",
    "DEGREE SIGN": r"^\circ",
    "PRIME": r"^\prime",
    "LESS-THAN OR EQUAL TO": r"\leq",
    "GREATER-THAN OR EQUAL TO": r"\geq",
    "LESS-THAN OR SLANTED EQUAL TO": r"\leqslant",
    "GREATER-THAN OR SLANTED EQUAL TO": r"\geqslant",
    "MUCH LESS-THAN": r"\ll",
    "MUCH GREATER-THAN": r"\gg",
    "NOT EQUAL TO": r"\neq",
    "ALMOST EQUAL TO": r"\approx",
    "TILDE OPERATOR": r"\sim",
    "IDENTICAL TO": r"\equiv",
    "PROPORTIONAL TO": r"\propto",
    "INFINITY": r"\infty",
    "SQUARE ROOT": r"\surd",
    "INCREMENT": r"\Delta",
    "PARTIAL DIFFERENTIAL": r"\partial",
    "N-ARY SUMMATION": r"\Sigma",
    "EMPTY SET": r"\emptyset",
    "DIAMETER SIGN": r"\varnothing",
    "LEFTWARDS ARROW": r"\leftarrow",
    "RIGHTWARDS ARROW": r"\rightarrow",
    "UPWARDS ARROW": r"\uparrow",
    "DOWNWARDS ARROW": r"\downarrow",
    "LEFT RIGHT ARROW": r"\leftrightarrow",
    "CHECK MARK": r"\checkmark",
    "GREEK SMALL LETTER FINAL SIGMA": r"\varsigma",
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho \
sigma tau upsilon phi chi psi omega"
#: LaTeX has no command for a Greek letter that looks like a Latin one.
_LIKE_LATIN = {"Alpha": "A", "Beta": "B", "Epsilon": "E", "Zeta": "Z", "Eta": "H", "Iota": "I"}
_LIKE_LATIN |= {"Kappa": "K", "Mu": "M", "Nu": "N", "Omicron": "O", "Rho": "P", "Tau": "T"}
_LIKE_LATIN |= {"Chi": "X", "omicron": "o"}
_ACCENTS = {
    "\u0300": "`",
    "\u0301": "'",
    "\u0302": "^",
    "\u0303": "~",
    "\u0304": "=",
    "\u0306": "u",
    "\u0307": ".",
    "\u0308": '"',
    "\u030a": "r",
    "\u030b": "H",
    "\u030c": "v",
    "\u0323": "d",
    "\u0326": "textcommabelow",
    "\u0327": "c",
    "\u0328": "k",
    "\u0331": "b",
}
_RAISED = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}


def escaped(text: str) -> str:
    """Return LaTeX that prints `text` as it stands, and runs no command in it."""
    clusters = re.findall(r"(?s).[\u0300-\u036f]*", unicodedata.normalize("NFC", text))
    latex = "".join(_typeset(cluster) or _by_code(cluster) for cluster in clusters)
    return re.sub(r"([-,'])(?=\1)", r"\1{}", latex)  # or two would join into one sign


def _by_code(cluster: str) -> str:
    """Return a character and its accents one by one, with a code for any that LaTeX lacks."""
    return "".join(_typeset(each) or f"{UNSET}{{{ord(each):04X}}}{{{each}}}" for each in cluster)


def _typeset(cluster: str) -> str | None:
    """Return LaTeX for a character with its accents, by Unicode's decomposition; or None."""
    if len(cluster) == 1 and (direct := _single(cluster)):
        return direct
    base, *accents = list(unicodedata.normalize("NFD", cluster))
    if accents:
        latex = _single(base) if base.isalpha() else None
        if latex is None or not set(accents) <= _ACCENTS.keys():
            return None
        for accent in sorted(accents, key=unicodedata.combining, reverse=True):  # those above first
            latex = f"\\{_ACCENTS[accent]}{{{latex}}}"
        return latex
    # Another form of plainer characters: a subscript, a fraction, the micro sign, a wide letter.
    plainer = unicodedata.normalize("NFKC", cluster)
    parts = [_typeset(each) for each in plainer] if plainer != cluster else [None]
    if None in parts:
        return None
    latex, form = "".join(map(str, parts)), unicodedata.decomposition(cluster).partition(" ")[0]
    if form == "<fraction>":  # so that 1½ is not read as 11/2
        above, below = plainer.split("\u2044")
        return rf"\ensuremath{{\frac{{{above}}}{{{below}}}}}"
    return f"{_RAISED[form]}{{{latex}}}" if form in _RAISED else latex


def _single(character: str) -> str | None:
    """Return LaTeX for a character that it knows or has a command for; or None."""
    if character.isascii():
        return _ASCII.get(character, character)
    if character in _KNOWN or ("\u00c0" <= character <= "\u00ff" and character.isalpha()):
        return character
    name = unicodedata.name(character, "")
    if name in _SIGNS:
        return rf"\ensuremath{{{{{_SIGNS[name]}}}}}"  # the inner braces leave spacing to the text
    if name in ("HYPHEN", "FIGURE DASH"):
        return "-"
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name.replace("LAMDA", "LAMBDA"))
    if greek and greek[2].lower() in _GREEK.split():
        letter = greek[2].lower() if greek[1] == "SMALL" else greek[2].capitalize()
        return _LIKE_LATIN.get(letter) or rf"\ensuremath{{\{letter}}}"
    return None
