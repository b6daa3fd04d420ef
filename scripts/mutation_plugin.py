"""A pytest plugin for scripts/mutate. It tries each mutant only against the tests that are named for its module.

Nearly every test passes through nearly every function of the reduction, so all of them would take hours.
"""

import os
from pathlib import Path

import pytest

_ALSO_TESTED_WITH = {
    "correct": ("microphone",),
    "decisions": ("stations",),
    "flight": ("tolerances",),
    "geometry": ("flight", "microphone"),
    "intrusion": ("samples",),
    "microphone": ("flight", "geometry", "samples", "system_checks", "tolerances", "tracking"),
    "reduce": ("decisions", "samples", "tolerances"),
    "results": ("microphone", "verdict"),
    "run_data": ("measure",),
    "series": ("verdict",),
    "stages": ("reduce",),
    "verdict": ("stations", "table_runs"),
}


def pytest_configure(config: pytest.Config) -> None:
    mutant = os.environ.get("MUTANT_UNDER_TEST", "")
    if "__mutmut_" not in mutant:
        return
    *folders, module, _ = mutant.split(".")
    folder = Path("tests", *folders)
    named = []
    for name in (module, *_ALSO_TESTED_WITH.get(module, ())):
        named += [test for test in config.args if _is_named_for(name, folder, test)]
    config.args = named or config.args


def _is_named_for(module: str, folder: Path, test: str) -> bool:
    path = Path(test.partition("::")[0])
    return path.is_relative_to(folder) and path.name.startswith(f"test_{module}")
