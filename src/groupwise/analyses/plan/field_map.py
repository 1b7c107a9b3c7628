"""The map of a plan: each plot's number and treatment in its place, with the blocks outlined."""

import numpy as np

from groupwise.findings.charts import Chart, Heat, Panel
from groupwise.findings.tables import Table
from groupwise.findings.whole import FieldBook
from groupwise.output.field_book import plots_by_site


def field_map(plots: Table, book: FieldBook) -> Chart:
    """Return the map, with a panel for each site."""
    outlined = "block" if "block" in book.units else next(iter(book.units), None)

    def panel(site: str, own: Table) -> Panel:
        place = own["row"].astype(int) - 1, own["col"].astype(int) - 1
        shape = place[0].max() + 1, place[1].max() + 1
        areas, texts = np.full(shape, np.nan), np.full(shape, None)
        areas[place] = own[outlined] if outlined else 1
        labels = zip(own.values("plot"), *(own[name] for name in book.factors), strict=True)
        texts[place] = ["\n".join(map(str, label)) for label in labels]
        rows, columns = ([str(at + 1) for at in range(size)] for size in shape)
        return Heat(areas, rows, columns, "Row", "Column", "", title=site, texts=texts, areas=True)

    caption = f"Each plot's number, and below it its {' and '.join(book.factors)}."
    if outlined:
        caption += f" Heavy lines part the {'blocks' if outlined == 'block' else 'replicates'}."
    return Chart(caption, lambda: [panel(*each) for each in plots_by_site(plots, book).items()])
