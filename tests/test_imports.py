"""No modules of the package import each other in a circle, so each can be read before the next.

Imports inside functions and under `TYPE_CHECKING` count: they hide a circle from Python, but not
from a reader. `make lint` holds the order of the layers; this also looks inside each layer.
"""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import groupwise


def imports_in(package):
    """Map each module in the package's folder to the names of the modules that it imports."""
    paths = {}
    for path in package.rglob("*.py"):
        parts = path.relative_to(package.parent).with_suffix("").parts
        paths[".".join(parts).removesuffix(".__init__")] = path
    imports = {module: set() for module in paths}
    for module, path in paths.items():
        parent = ".".join(path.relative_to(package.parent).parent.parts)
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imports[module].update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), parent)
                for alias in node.names:  # `from a import b` names the module a.b, if there is one
                    member = f"{source}.{alias.name}"
                    imports[module].add(member if member in paths else source)
    return imports


def circle_in(imports):
    """Return the modules of one circle, each of which imports the next; [] if there is none."""
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


def test_no_modules_import_each_other_in_a_circle():
    imports = imports_in(Path(groupwise.__file__).parent)
    assert "groupwise.api" in imports["groupwise"]
    assert " imports ".join(circle_in(imports)) == ""


@pytest.mark.parametrize(
    "closing",
    [
        "import farm.a",
        "from farm import a",
        "from farm import name",
        "from .a import name",
        "if TYPE_CHECKING:\n    from farm.a import name",
        "def later():\n    from farm.a import name",
    ],
)
def test_a_circle_is_found_however_it_is_written(closing, tmp_path):
    package = tmp_path / "farm"
    package.mkdir()
    (package / "__init__.py").write_text("from farm.a import name")
    (package / "a.py").write_text("from farm import b")
    (package / "b.py").write_text("import math")
    assert circle_in(imports_in(package)) == []
    (package / "b.py").write_text(closing)
    assert {"farm.a", "farm.b"} <= set(circle_in(imports_in(package)))
