"""The one error that users see."""

import contextlib
from collections.abc import Iterator

from analysis.findings import RuleError
from daq.errors import AudioError
from sync.errors import SyncError


class InputError(ValueError):
    """Bad input. The message names the file or setting, the cause and the remedy."""


@contextlib.contextmanager
def explained(where: object = None) -> Iterator[None]:
    """Turn the lower packages' refusals into InputError, with the file or setting that they are about."""
    try:
        yield
    except (RuleError, AudioError, SyncError) as error:
        raise InputError(f"{where}: {error}" if where else str(error)) from None
