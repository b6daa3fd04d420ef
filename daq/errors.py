"""The error for audio that cannot be measured."""


class AudioError(ValueError):
    """A file or device cannot be used. The message gives the cause and the remedy.

    One that can end as a finding gives its remedy apart, so that a report can leave that out.
    """

    def __init__(self, statement: str, remedy: str = "") -> None:
        super().__init__(f"{statement} {remedy}" if remedy else statement)
        self.statement = statement
        self.remedy = remedy
