"""One module for each appendix. Nothing outside this package asks which category an aircraft is."""

import msgspec

from analysis.aircraft import Aircraft, Basis, Category, Point, Profile, Reference
from analysis.appendices.b import AppendixB
from analysis.appendices.base import Appendix
from analysis.appendices.f import AppendixF
from analysis.appendices.g import AppendixG
from analysis.appendices.h import AppendixH
from analysis.appendices.j import AppendixJ
from analysis.appendices.k import AppendixK
from analysis.appendices.no_rule import NoRule
from analysis.appendices.own import OwnBasis
from analysis.codes import Code

APPENDICES: dict[Category, type[Appendix]] = {
    "jet": AppendixB,
    "helicopter": AppendixH,
    "light-helicopter": AppendixJ,
    "tiltrotor": AppendixK,
    "propeller": AppendixG,
    "propeller-f": AppendixF,
}


class RuleSettings(msgspec.Struct, frozen=True, kw_only=True):
    """All that decides which rules a run is judged under, as plain values."""

    aircraft: Aircraft = Aircraft()
    profile: Profile = Profile()
    references: dict[Point, Reference] = {}
    basis: Basis | None = None
    approved: dict[Code, float] = {}
    """The figure of each approved departure."""
    no_rule: bool = False
    """Runs are measured as the rest says, and judged against nothing."""
    tones_from_50_hz: bool = False
    """With no rule, tones are looked for as a helicopter's are, whatever the category."""

    def rules(self) -> Appendix:
        """Return the aircraft's appendix, or the basis that starts from it."""
        rules = APPENDICES[self.aircraft.category](self.aircraft, self.profile, self.references, self.approved)
        if self.basis:
            rules = OwnBasis.over(rules, self.basis)
        return NoRule(rules, self.tones_from_50_hz) if self.no_rule else rules
