"""What the page offers, and its names for them: analyses, roles, and the options of reading."""

import re
from collections.abc import Container

from groupwise.analyses.suggest.roles import Role
from groupwise.analyses.suggest.studies import STUDIES
from groupwise.request.titles import TITLES

#: The title and subtitle of each analysis that has a card. Any other is on a list below them.
CARDS = {
    "report": ("Compare groups", "Which differ, and can I trust that?"),
    "tabulate": ("Table for a paper", "Means with letters, for each trait"),
    "ttest": ("t test", "Two groups, pairs, or one group"),
    "wilcoxon": ("Wilcoxon test", "The same by ranks (Mann-Whitney)"),
    "curve": ("Dose-response curve", "IC50, ED50 or the best rate"),
    "multisite": ("Series of trials", "Varieties over sites and years"),
    "precision": ("Precision study", "Within and between laboratories"),
    "gauge": ("Gauge study", "Parts measured by operators"),
}
OTHERS = {
    "describe": "Describe the groups",
    "anova": "Analysis of variance alone",
    "compare": "Comparisons alone",
    "contrasts": "Contrasts and polynomial trends",
    "check": "Check the assumptions",
    "trend": "Trend by ranks (Jonckheere, Page)",
    "kruskal": "Kruskal-Wallis test",
    "friedman": "Friedman's test",
    "quade": "Quade's test",
    "aligned_ranks": "Aligned ranks (MARA)",
    "peto": "Peto's test, for non-detects",
    "stragglers": "Is one level out of line?",
    "median_polish": "Median polish",
    "order_statistics": "Order statistics of a two-way table",
}
#: The options that an analysis asks for in the open. The rest are folded away.
ASKED = {
    "report": ("control",),
    "tabulate": ("test", "control"),
    "compare": ("factor", "test", "control"),
    "ttest": ("control", "value", "margin"),
    "wilcoxon": ("control", "value", "margin"),
    "curve": ("model", "effects", "price_ratio"),
    "multisite": ("checks",),
    "precision": ("exclude",),
    "gauge": ("tolerance",),
    "contrasts": ("factor", "weights"),
    "plan": ("design", "replicates", "responses", "difference", "sigma", "power"),
}
READING = {
    "sheet": "Sheet",
    "header": "Header line",
    "lines": "Lines of data",
    "columns": "Only these columns",
    "decimal": "Decimal mark",
    "separator": "Separator",
    "encoding": "Encoding",
    "hidden": "Hidden rows and columns",
    "missing": "Codes for missing",
}
#: What an option's menu calls the choice of nothing, if not "none".
UNSET = {"factor": "automatic", "ranges": "automatic", "adjust": "automatic"}
#: The roles of columns whose cells are labels.
LABELS = (
    *(Role.FACTOR, Role.BLOCK, Role.BY, Role.DOSE, Role.TRIAL),
    *(role for roles in STUDIES.values() for role in roles),
)
#: The notes that only repeat what the list of steps says.
SHOWN_AS_STEPS = ("derived", "labelled", "omitted", "ordered", "recoded", "rows-chosen")
_ROLES = {
    "Usual": {
        Role.RESPONSE: "Response",
        Role.FACTOR: "Treatment or group",
        Role.BLOCK: "Block or replicate",
        Role.UNIT: "Plot or subject",
        Role.UNUSED: "Not used",
    },
    "Further": {
        Role.COUNT: "Response: a count",
        Role.YES_OR_NO: "Response: yes or no",
        Role.COVARIATE: "Covariate",
        Role.BY: "Analyse each separately",
        Role.LEVEL: "Values of one group",
        Role.DOSE: "Dose or rate",
        Role.TRIAL: "Site or year of a trial",
        Role.ROW: "Row in the field",
        Role.COLUMN: "Column in the field",
    },
    "With the response": {
        Role.N: "Number tried, or n",
        Role.FAILURES: "Number of failures",
        Role.SD: "Standard deviation",
        Role.SE: "Standard error",
        Role.SIGN: "Sign of a limit, as <",
        Role.LIMIT: "Reporting limit",
    },
}


def offered_roles(analysis: str) -> dict[str, dict[Role, str]]:
    """Return the menu of roles for an analysis: under each heading, roles and their labels."""
    if analysis not in STUDIES:
        return _ROLES
    own = {role: role.capitalize() for role in (Role.RESPONSE, *STUDIES[analysis])}
    own[Role.LEVEL] = "One of the repeats"
    return {"Usual": own | {Role.BY: "Analyse each separately", Role.UNUSED: "Not used"}}


def in_page_words(message: object, own_words: Container[str]) -> str:
    """Return a message with the page's labels in place of the names of options.

    A name that is also among the user's `own_words` stays, unless the message calls it an option.
    """
    labels = TITLES | READING | {"where": "Keep the rows where"}

    def labelled(found: re.Match[str]) -> str:
        name, option = found["name"] or found["flag"].replace("-", "_"), found["option"] or ""
        if name not in labels or (found["name"] in own_words and not option):
            return found[0]
        return f"{option}\u201c{labels[name]}\u201d"

    # Further lines show the formula, with a pointer under it.
    words, newline, rest = str(message).partition("\n")
    words = re.sub(
        r"(?P<option>option |^(?='\w+' (?:takes|must|names)))?'(?P<name>\w+)'|^--(?P<flag>[\w-]+)",
        labelled,
        words,
    )
    return words.replace("'omit'", "Leaving out lines") + newline + rest
