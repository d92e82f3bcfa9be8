"""The structure of the Python package."""

import ast
import graphlib
import importlib.util
import unittest
from pathlib import Path

SOURCES = Path(__file__).resolve().parents[2] / "python"


def import_graph():
    """For each module of the package, those that it imports: also inside a function, or only for type checking."""
    paths = {".".join(path.relative_to(SOURCES).with_suffix("").parts).removesuffix(".__init__"): path
             for path in (SOURCES / "fissura").rglob("*.py")}
    graph = {}
    for module, path in paths.items():
        package, imported = ".".join(path.parent.relative_to(SOURCES).parts), set()
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                imported |= {f"{base}.{alias.name}" if f"{base}.{alias.name}" in paths else base
                             for alias in node.names}
        graph[module] = imported & paths.keys()
    return graph


class Imports(unittest.TestCase):
    def test_no_modules_import_each_other(self):
        graph = import_graph()
        self.assertLessEqual({"fissura.charts", "fissura.pictures"}, graph["fissura.plot"])
        self.assertIn("fissura.errors", graph["fissura.fit.command"])
        try:
            graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError as error:
            self.fail(f"an import cycle: {' <- '.join(error.args[1])}")
