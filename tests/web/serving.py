"""Start `groupwise serve`, and make the files that a user would bring to it."""

import http.client
import os
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import openpyxl

import groupwise as gw


@dataclass
class Server:
    address: str
    process: subprocess.Popen
    #: Where its temporary files go.
    folder: Path

    @property
    def port(self):
        return urlsplit(self.address).port

    def ask(self, path="", body=None, **headers):
        """A path that starts with a slash lacks the token. Every request goes to 127.0.0.1."""
        whole = path if path.startswith("/") else urlsplit(self.address).path + path
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request("GET" if body is None else "POST", whole, body, named)
        response = connection.getresponse()
        response.text = response.read().decode("utf-8", "replace")
        connection.close()
        return response


@contextmanager
def started(folder, *arguments, before=""):
    """`before` is Python that runs first in the server's process, and in those that it starts."""
    command = [sys.executable, "-m", "groupwise", "serve", "--no-browser", *arguments]
    (folder / "sitecustomize.py").write_text(before, "utf-8")
    paths = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    (folder / "temporary").mkdir()
    environment = os.environ | {"TMPDIR": str(folder / "temporary"), "PYTHONPATH": paths}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            yield Server(process.stdout.readline().strip(), process, folder / "temporary")
        finally:
            process.terminate()


def messy_workbook(path, first=32.3):
    """Snedecor's wheat, under a title, with merged labels, a total, and a sheet of notes first."""
    book = openpyxl.Workbook()
    book.active.title = "Read me"
    book.active.append(["Harvested in dry weather."])
    sheet = book.create_sheet("Harvest")
    sheet.append(["Wheat strains, north field"])
    sheet.append([])
    sheet.append(["Strain", "Block", "Yield (lb)", "Remarks"])
    rows = [("A", 1, first), *gw.example("wheat").rows()[1:]]
    for at, (strain, block, value) in enumerate(rows):
        sheet.append([strain, block, value, "lodged" if at == 7 else None])
    for top in range(4, 4 + len(rows), 5):
        sheet.merge_cells(f"A{top}:A{top + 4}")
    sheet.append(["Total", None, sum(row[2] for row in rows)])
    book.save(path)
    return path
