"""What a caller may know of one microphone's run. Whatever it leaves out ends as an unchecked finding."""

from collections.abc import Callable, Sequence

import msgspec

from analysis.aircraft import Point, Vector
from analysis.appendices import Appendix
from analysis.atmosphere import Column
from analysis.bands import Levels
from analysis.codes import Code
from analysis.findings import Finding
from analysis.flight import Entries
from analysis.weather import Conditions
from calibration.history import History
from calibration.response import NONE, Corrections
from calibration.sensitivity import Sensitivity
from daq.records import Records
from noyse.reduction.measure import AnalysedHistory
from sync.clock import Stamp
from sync.track import Track

NO_TRACK = Finding(Code.POSITION, "unchecked", "A36.2.3", "There is no track, so the run cannot be adjusted.")


class Signal(msgspec.Struct, frozen=True):
    """One channel's records of an event, with what is known of the system that made them."""

    records: Records
    sensitivity: Sensitivity
    history: History
    corrections: Corrections = NONE
    ambient: Levels | None = None
    """In dB re full scale."""
    limit_db: float | None = None
    stamps: Sequence[Stamp] = ()
    equipment: Sequence[Finding] = (
        Finding(Code.EQUIPMENT, "unchecked", "A36.3.9", "There is no register of equipment."),
    )
    gaps: Callable[[AnalysedHistory], list[Finding]] | None = None
    """Names the audio that is missing from before or after the records."""

    @property
    def full_scale(self) -> float:
        assert self.sensitivity.full_scale is not None
        return self.sensitivity.full_scale


class Circumstances(msgspec.Struct, frozen=True):
    """The rule, the place, the flight and the air."""

    rules: Appendix
    channel: str = ""
    position: Vector | None = None
    axis: Vector | None = None
    points: Sequence[Point] = ()
    """Those that the run may be at; by default any."""
    track: Track | Finding = NO_TRACK
    weather: Callable[[float, float, float | None], Conditions] | None = None
    """Gives the conditions from a start to an end, for a course anticlockwise from the runway's."""
    aloft: Callable[[float], tuple[Column, float | None]] | None = None
    """Gives the profile at a moment, and its age."""
    inside_figure_g1: bool = False
    entries: Entries = Entries()
    clock_limit_s: float = 0.1
    findings: Sequence[Finding] = ()
    """Those that came with the input."""
    acceptance: str | None = None
    """The sentence by which the engineer lets the run count with another sound in it."""
    centre: Vector | None = None
    """The microphone under the track, if the run has one."""
