"""What the page offers, and its names for them: analyses, roles, and the options of reading."""

import re

from groupwise.analyses.suggest.roles import Role
from groupwise.analyses.suggest.studies import STUDIES
from groupwise.request.titles import TITLES

#: The title and subtitle of each analysis that has a card. Any other is on a list below them.
CARDS = {
    "report": ("Compare groups", "Which differ, and can I trust that?"),
    "tabulate": ("Table for a paper", "Means with letters, for each trait"),
    "ttest": ("t test", "Two groups, pairs, or one group"),
    "wilcoxon": ("Wilcoxon test", "The same by ranks (Mann-Whitney)"),
    "curve": ("Dose-response curve", "ED50, plateau or optimum"),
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
    "gauge": ("tolerance",),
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
    return {"Usual": own | {Role.BY: "Analyse each separately", Role.UNUSED: "Not used"}}


def in_page_words(message: object) -> str:
    """Return a message with the page's labels in place of the names of options."""
    labels = TITLES | READING

    def labelled(found: re.Match[str]) -> str:
        name = found["name"] or found["first"]
        if name not in labels:
            return found[0]
        return f"{found['before'] or ''}\u201c{labels[name]}\u201d"

    text = re.sub(
        r"(?P<before>option |Leave out |[Ss]et |Correct |with |a )'(?P<name>\w+)'"
        r"|^'(?P<first>\w+)'(?= takes| must| names)",
        labelled,
        str(message),
    )
    return text.replace("'omit'", "Leaving out lines")
