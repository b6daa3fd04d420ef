"""The one error that users see."""

import contextlib
import traceback
from collections.abc import Iterator
from pathlib import Path

from analysis.findings import RuleError
from daq.errors import AudioError
from sync.errors import SyncError


class InputError(ValueError):
    """Bad input. The message names the file or setting, the cause and the remedy.

    One that can end as a finding gives its remedy apart, so that a report can leave that out.
    """

    def __init__(self, statement: str, remedy: str = "") -> None:
        super().__init__(f"{statement} {remedy}" if remedy else statement)
        self.statement = statement
        self.remedy = remedy


def describe_fault(error: Exception) -> str:
    """Word an exception that nothing expected, with the line that raised it in place of a traceback."""
    return " ".join(filter(None, fault_and_remedy(error)))


def fault_and_remedy(error: Exception) -> tuple[str, str]:
    """Return the two parts of `describe_fault`."""
    if isinstance(error, InputError):
        # A refusal that does not give its remedy apart has one in its text.
        return (error.statement, error.remedy) if error.remedy else ("", str(error))
    frames = traceback.extract_tb(error.__traceback__)
    place = f" in {Path(frames[-1].filename).name}, line {frames[-1].lineno}" if frames else ""
    return (
        f"Something unexpected happened{place} ({type(error).__name__}: {error!s:.200}).",
        "Check the disk and the test's inputs. If those are sound, report this as a fault in noyse.",
    )


@contextlib.contextmanager
def explained(where: object = None) -> Iterator[None]:
    """Turn the lower packages' refusals into InputError, with the file or setting that they are about."""
    try:
        yield
    except (RuleError, AudioError, SyncError) as error:
        raise InputError(f"{where}: {error}" if where else str(error)) from None
