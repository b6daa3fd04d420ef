"""A ring of imports fails only when a program happens to enter it at the wrong module."""

import ast
import graphlib

from harness.programs import ROOT

PACKAGES = ("analysis", "calibration", "daq", "hardware_sim", "noyse", "sync")


def imported_at_the_top(path, modules):
    for statement in ast.parse(path.read_text("utf-8")).body:
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            for alias in statement.names:
                submodule = f"{statement.module}.{alias.name}"
                yield submodule if submodule in modules else statement.module


def test_no_modules_import_each_other():
    paths = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path for path in paths}
    graph = {name: set(imported_at_the_top(path, modules)) for name, path in modules.items()}
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index("noyse.day.grouping") < order.index("noyse.day.gather")
