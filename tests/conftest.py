import gc
import os
import tempfile
from pathlib import Path

import hypothesis
import pytest

from harness import once

END_TO_END = Path(__file__).parent / "end_to_end"
LAST_END_TO_END = 0.7
"""How far through the other tests the last end-to-end test starts, so that no core waits for it at the end."""

# As in the command: the matrices are tiny, and idle BLAS threads spin. It must be set before numpy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=100, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI, a test that is left out has failed."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr}"
    return report


def pytest_configure(config):
    """The workers and their commands share one cache, which is not the user's, and the inputs that are made once."""
    if hasattr(config, "workerinput"):
        return
    folder = tempfile.TemporaryDirectory(prefix="noyse-tests-")
    config.add_cleanup(folder.cleanup)
    os.environ["NOYSE_CACHE"] = str(Path(folder.name) / "cache")
    os.environ[once.FOLDER_VARIABLE] = folder.name


@pytest.fixture(autouse=True, scope="session")
def wide_terminal():
    """The command wraps its lines to COLUMNS, which a worker inherits as 80."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COLUMNS", "200")
        yield


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Every end-to-end test is slow. They mostly wait, so they are spread among those that compute, and end sooner."""
    waiting = [item for item in items if END_TO_END in item.path.parents]
    computing = [item for item in items if END_TO_END not in item.path.parents]
    for item in waiting:
        item.add_marker("slow")
    if "PYTEST_XDIST_WORKER" in os.environ:
        progress = {item: k / len(computing) for k, item in enumerate(computing)}
        progress |= {item: LAST_END_TO_END * k / len(waiting) for k, item in enumerate(waiting)}
        items.sort(key=progress.get)


def pytest_collection_finish():
    """What has been imported is no garbage, and need not be looked through again and again."""
    gc.freeze()
