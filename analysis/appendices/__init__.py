"""One module for each appendix. Nothing outside this package asks which category an aircraft is."""

from analysis.aircraft import Category
from analysis.appendices.b import AppendixB
from analysis.appendices.base import Appendix
from analysis.appendices.f import AppendixF
from analysis.appendices.g import AppendixG
from analysis.appendices.h import AppendixH
from analysis.appendices.j import AppendixJ

APPENDICES: dict[Category, type[Appendix]] = {
    "jet": AppendixB,
    "helicopter": AppendixH,
    "light-helicopter": AppendixJ,
    "propeller": AppendixG,
    "propeller-f": AppendixF,
}
