"""The error for audio that cannot be measured."""


class AudioError(ValueError):
    """A file or device cannot be used. The message gives the cause and the remedy."""
