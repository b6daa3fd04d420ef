"""The error for times, places and readings that cannot be used."""


class SyncError(ValueError):
    """The message gives the cause and the remedy."""
