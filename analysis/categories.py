"""The kinds of aircraft, and what each is measured by."""

from typing import Literal, NamedTuple

Category = Literal["jet", "helicopter", "light-helicopter", "propeller", "propeller-f"]
Point = Literal["lateral", "flyover", "approach", "takeoff"]


class Scheme(NamedTuple):
    """One appendix's measure, points, and clauses for the series and the report."""

    appendix: str
    metric: Literal["epnl", "sel", "lamax"]
    name: str
    unit: str
    points: tuple[Point, ...]
    series_clause: str
    report_clause: str


SCHEMES: dict[Category, Scheme] = {
    "jet": Scheme("B", "epnl", "EPNL", "EPNdB", ("lateral", "flyover", "approach"), "A36.5.4.2", "A36.5.2"),
    "helicopter": Scheme("H", "epnl", "EPNL", "EPNdB", ("takeoff", "flyover", "approach"), "H36.111(d)", "H36.111(b)"),
    "light-helicopter": Scheme("J", "sel", "SEL", "dB(A)", ("flyover",), "J36.203", "J36.111(b)"),
    "propeller": Scheme("G", "lamax", "LAmax", "dB(A)", ("takeoff",), "G36.203", "G36.109"),
    "propeller-f": Scheme("F", "lamax", "LAmax", "dB(A)", ("flyover",), "F36.203", "F36.109"),
}
