"""A call that raises each note of a plan."""

import groupwise as gw
from tests.books import Book


def book(**options):
    return Book("book.xlsx", **options)


def renamed(plot):
    return plot["variety"].replace("Elm", "Oak")


CASES = {
    # The plan had no column for it.
    "column-added": ("'height'", lambda: book().measure("height").run()),
    # (3 - 1)(3 - 1) is 4.
    "few-error-df": ("4 df", lambda: gw.plan(3, replicates=3)),
    # Any book that is run as it was planned.
    "field-book": ("seed 1", lambda: book().run()),
    # Only one of the two is filled in.
    "not-measured": ("'z'", lambda: book(responses=["y", "z"], filled=False).measure("y").run()),
    # It is not among the twelve.
    "planned-checks": ("'Standard'", lambda: gw.plan(12, replicates=3, checks=["Standard"])),
    # The first row is copied to the end.
    "plot-numbers": ("plot 1", lambda: book().keep(lambda plots: plots + plots[:1]).run()),
    # The first row is deleted.
    "plots-lost": ("plot 1", lambda: book().keep(lambda plots: plots[1:]).run()),
    # One sigma is given for two sizes of plot.
    "sized-within": (
        "main plot",
        lambda: gw.plan({"a": 3, "b": 3}, design="split-plot", difference=2, sigma=1, power=0.8),
    ),
    # No plot was to have it.
    "treatment-changed": ("plot 7 has 'Oak'", lambda: book().change(7, variety="Oak").run()),
    # Every plot of that level has the new name.
    "treatment-renamed": (
        "'Elm' is now 'Oak'",
        lambda: book().change_all("variety", renamed).run(),
    ),
    # 11 is no multiple of 4.
    "uneven-blocks": (
        "1 block of 3",
        lambda: gw.plan(11, design="alpha", replicates=2, block_size=4),
    ),
}
