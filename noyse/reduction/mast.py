"""The weather mast's readings round some time, with the engineer's reports of rain."""

import msgspec

from analysis.bands import Floats
from analysis.weather import TEMPERATURE, Conditions, air_at, summarise


class RainReport(msgspec.Struct, frozen=True, order=True):
    utc: float
    raining: bool


class MastReadings(msgspec.Struct, frozen=True, kw_only=True):
    table: Floats
    """As `summarise` takes it."""
    start_utc: float
    end_utc: float
    """The table holds every reading between these two."""
    spikes: dict[str, int] = {}
    """How many wild readings of each quantity were left out."""
    runway_heading_deg: float | None = None
    planned_precipitation: bool | None = None
    rain_reports: tuple[RainReport, ...] = ()
    """In time order."""

    def over(self, start_utc: float, end_utc: float, course_deg: float = 0.0) -> Conditions:
        """Return the weather over an interval, for an aircraft on a course anticlockwise from the runway's."""
        bearing_deg = None
        if self.runway_heading_deg is not None:
            bearing_deg = self.runway_heading_deg - course_deg
        conditions = summarise(self.table, start_utc, end_utc, bearing_deg)
        return msgspec.structs.replace(conditions, precipitation=self._precipitation(start_utc, end_utc))

    def temperature_c(self, utc: float) -> float | None:
        return air_at(self.table, TEMPERATURE, utc).value

    def _precipitation(self, start_utc: float, end_utc: float) -> bool | None:
        """The last word before the interval holds, unless rain began within it."""
        is_wet = self.planned_precipitation
        for report in self.rain_reports:
            if report.utc <= start_utc:
                is_wet = report.raining
            elif report.raining and report.utc <= end_utc:
                is_wet = True
        return is_wet
