"""Which sections a report has, in the order in which an authority asks for them."""

import msgspec

from noyse.certification.whole_test import Certification


class Section(msgspec.Struct, frozen=True):
    """Its template is `section-<id>.html`."""

    id: str
    number: int
    title: str


def sections_of(test: Certification, has_raw_files: bool) -> dict[str, Section]:
    """Return them by id: the result and its doubts, then how it was got, then the record that it can be checked by."""
    possible = (
        ("reservations", "Reservations, decisions and approvals", True),
        ("days", "The days compared", len(test.days) > 1),
        ("aircraft", "Aircraft", True),
        ("reference", "Reference conditions", True),
        ("site", "Site and weather", True),
        ("equipment", "Equipment and calibrations", True),
        ("runs", "Runs", True),
        ("curves", "Curves fitted to the runs", any(series.curves for series in test.verdict.points.values())),
        ("budget", "Error budget", True),
        ("unchecked", "What was not checked", True),
        ("sheets", "Each run in detail", bool(test.runs)),
        ("log", "Actions, other sounds and gaps", any(day.day for day in test.days)),
        ("self-test", "Self-test of the analysis", True),
        ("files", "Raw files", has_raw_files),
        ("symbols", "Symbols", True),
        ("signatures", "Signatures", True),
    )
    titles = {name: title for name, title, is_wanted in possible if is_wanted}
    return {name: Section(name, number, title) for number, (name, title) in enumerate(titles.items(), 1)}
