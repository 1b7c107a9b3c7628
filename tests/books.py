"""Field books, filled in and changed as their users would."""

import numpy as np
import openpyxl

import groupwise as gw

VARIETIES = {"variety": ["Alder", "Birch", "Cedar", "Elm"]}


class Book:
    """A saved plan whose plots are a list of dicts, with a normal value for each response."""

    def __init__(self, path, treatments=VARIETIES, filled=True, **options):
        self.path = path
        self.plan = gw.plan(treatments, **{"replicates": 5, "seed": 1} | options)
        self.plan.save(path)
        self.file = openpyxl.load_workbook(path)
        self.sheet = self.file["Plots"]
        names, *rows = self.sheet.values
        self.plots = [dict(zip(names, row, strict=True)) for row in rows]
        self._rng = np.random.default_rng(0)
        for name in options.get("responses", ["y"]) if filled else ():
            self.measure(name)

    def measure(self, name):
        for plot in self.plots:
            plot[name] = round(self._rng.normal(20, 2), 2)
        return self

    def rename(self, old, new):
        self.plots = [{new if k == old else k: v for k, v in p.items()} for p in self.plots]
        return self

    def change(self, number, **cells):
        next(plot for plot in self.plots if plot["plot"] == number).update(cells)
        return self

    def change_all(self, name, value):
        """Fill a column with a function of each plot."""
        for plot in self.plots:
            plot[name] = value(plot)
        return self

    def keep(self, plots):
        self.plots = plots(self.plots)
        return self

    def retype(self, old, new):
        """Change the text of the stored analysis or plan."""
        cell = next(c for (c,) in self.file["Analysis"].iter_rows() if old in (c.value or ""))
        cell.value = cell.value.replace(old, new)
        return self

    @property
    def columns(self):
        return {name: [plot[name] for plot in self.plots] for name in self.plots[0]}

    def saved(self):
        self.sheet.delete_rows(1, self.sheet.max_row)
        for row, values in enumerate([self.plots[0], *(p.values() for p in self.plots)], start=1):
            for column, value in enumerate(values, start=1):
                self.sheet.cell(row, column, value)
        self.file.save(self.path)
        return self.path

    def run(self):
        return gw.run(self.saved())
