"""One module for each appendix. Nothing outside this package asks which category an aircraft is."""

from collections.abc import Mapping

from analysis.aircraft import Aircraft, Basis, Category, Point, Profile, Reference
from analysis.appendices.b import AppendixB
from analysis.appendices.base import Appendix
from analysis.appendices.f import AppendixF
from analysis.appendices.g import AppendixG
from analysis.appendices.h import AppendixH
from analysis.appendices.j import AppendixJ
from analysis.appendices.k import AppendixK
from analysis.appendices.own import OwnBasis

APPENDICES: dict[Category, type[Appendix]] = {
    "jet": AppendixB,
    "helicopter": AppendixH,
    "light-helicopter": AppendixJ,
    "tiltrotor": AppendixK,
    "propeller": AppendixG,
    "propeller-f": AppendixF,
}


def rules_of(
    aircraft: Aircraft, profile: Profile, references: Mapping[Point, Reference], basis: Basis | None
) -> Appendix:
    """Return the aircraft's appendix, or the basis that starts from it."""
    plain = APPENDICES[aircraft.category](aircraft, profile, references)
    return OwnBasis.over(plain, basis) if basis else plain
