"""Data flows one way, and so do imports."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter

from tests.scenarios import ROOT

CORE = ROOT / "lasdesign_core"
# Each may import those before it, directly or through any other part, and none after it.
ORDER = [
    "errors",
    "schema",
    "models",
    "trial",
    "constraints",
    "criteria",
    "scenario",
    "problem",
    "auxiliary",
    "engines",
    "planning",
    "output",
    "cli",
]


def imported_by(path):
    """Every module that a file names in an import, at any depth."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imports_by_part():
    """Each package or top-level module of the core, with what it imports."""
    imports = {}
    for path in CORE.rglob("*.py"):
        part = path.relative_to(CORE).parts[0].removesuffix(".py")
        imports.setdefault(part, set()).update(imported_by(path))
    return imports


IMPORTS = imports_by_part()
NEEDS = {
    part: {name.split(".")[1] for name in names if name.startswith("lasdesign_core.")} - {part}
    for part, names in IMPORTS.items()
}


def test_imports_run_in_one_direction():
    reached = {}
    for part in TopologicalSorter(NEEDS).static_order():  # Raises on any cycle.
        direct = NEEDS.get(part, set())
        reached[part] = direct.union(*(reached[other] for other in direct))
    for position, part in enumerate(ORDER):
        assert not reached[part] & set(ORDER[position + 1 :]), part
    assert "errors" in reached["cli"]


def test_engines_know_arrays_and_not_doses():
    assert not NEEDS["engines"] & {"models", "trial", "constraints", "scenario"}


def test_the_core_never_imports_the_user_interface():
    interface = {"streamlit", "lasdesign_ui", "pages", "app"}
    importers = {
        path.relative_to(CORE).as_posix()
        for path in CORE.rglob("*.py")
        if interface & {name.split(".")[0] for name in imported_by(path)}
    }
    # `lasdesign app` has to start Streamlit.
    assert importers <= {"cli/server.py"}


def test_the_library_and_the_command_line_load_without_streamlit_or_cvxpy():
    script = "import sys, lasdesign_core.api, lasdesign_core.cli.commands; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, check=True)
    loaded = set(run.stdout.decode().split())
    assert "lasdesign_core.scenario" in loaded
    assert not loaded & {"streamlit", "cvxpy"}
