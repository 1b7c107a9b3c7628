"""Install into a new environment, and use it: python tools/installs.py [wheel] [git] [lowest]"""

import os
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FORMULA = "yield ~ variety * spacing | block"


def run(*command, cwd=None):
    subprocess.run([str(word) for word in command], check=True, cwd=cwd)


def pip(scripts, command, *arguments):
    run(scripts / "python", "-m", "pip", command, "-q", "--disable-pip-version-check", *arguments)


def main_job(scripts, folder):
    empty = folder / "empty"
    empty.mkdir()
    run(scripts / "groupwise", "example", "cowpea", "-o", "cowpea.csv", cwd=empty)
    saves = [f"--output=cowpea.{extension}" for extension in ("html", "docx", "xlsx", "png")]
    run(scripts / "groupwise", "report", "cowpea.csv", FORMULA, *saves, cwd=empty)
    if "variety" not in (empty / "cowpea.html").read_text("utf-8"):
        sys.exit("The report does not name its factor.")
    if not list(folder.glob("env/**/groupwise/py.typed")):
        sys.exit("py.typed was not installed.")


def wheel(scripts, folder):
    pip(scripts, "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
    pip(scripts, "install", *folder.glob("*.whl"))
    main_job(scripts, folder)


def git(scripts, folder):
    pip(scripts, "install", f"git+{ROOT.as_uri()}")
    main_job(scripts, folder)


def lowest(scripts, folder):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    pinned = [need.replace(">=", "==") for need in project["dependencies"]]
    pip(scripts, "install", f"{ROOT}[test]", *pinned)
    run(scripts / "python", "-m", "pytest", "-q", "-n", "auto", cwd=ROOT)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            environment = Path(scratch, "env")
            venv.create(environment, with_pip=True)
            check = {"wheel": wheel, "git": git, "lowest": lowest}[name]
            check(environment / ("Scripts" if os.name == "nt" else "bin"), Path(scratch))
        print(f"{name}: installed and ran")
