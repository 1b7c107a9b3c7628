"""The search for efficient designs, from small to large."""

from harness import Row, fresh, seconds

SETUP = "import groupwise as gw, groupwise.analyses.plan"
#: The seconds within which a plan is made while its user waits.
PATIENCE = 10


def searches():
    for entries, options in [
        (24, "design='alpha', replicates=3, block_size=4"),
        (300, "design='alpha', replicates=3, block_size=10"),
        (300, "design='row-column', replicates=3, columns=20"),
        (1000, "design='alpha', replicates=2, block_size=20"),
    ]:
        took, _ = fresh(SETUP, f"gw.plan({entries}, {options})")
        met = took <= PATIENCE if entries <= 300 else None
        target = f"target {PATIENCE} s" if entries <= 300 else ""
        yield Row(f"`plan({entries}, {options})`", seconds(took), "", target, met)
