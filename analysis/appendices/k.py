"""Appendix K: tiltrotors in VTOL/conversion mode. It follows Appendix H but for what is here."""

from analysis.aircraft import Point
from analysis.appendices.base import Course, Duty, unconfirmed
from analysis.appendices.h import AppendixH
from analysis.codes import Code
from analysis.findings import Finding
from analysis.flight import Flown
from analysis.limits import TradeOff, limit_line
from analysis.reference import ReferencePath


class AppendixK(AppendixH):
    letter = "K"
    stages = ()
    usual_engines = 2
    reference_clause = "K6"
    duties = (
        Duty("K6.1 to K6.4", "The nacelle angle, rotor speed and configuration of each procedure"),
        *AppendixH.duties,
    )

    # Reference paths (K3, K6).

    def course(self, point: Point) -> Course:
        if point == "flyover" and self.profile.vcon:
            return Course(150.0, 0.0, 0.9 * self.profile.vcon)
        return super().course(point)

    # Tolerances (K7).

    def check_flight(self, flown: Flown, path: ReferencePath) -> list[Finding]:
        findings = super().check_flight(flown, path)
        if flown.point == "flyover" and not (self.profile.vcon or self.reference("flyover").speed_mps):
            message = "The profile has no vcon, so the flyover's reference speed is a helicopter's, from vh and vne."
            findings.append(Finding(Code.REFERENCE, "warning", "K6.3", message))
        return findings

    # Limits (K4, K5).

    def limits_for(self, mass_kg: float) -> dict[Point, float]:
        takeoff = limit_line(mass_kg, 109, 80_000, 3.0, 89)
        return {"takeoff": takeoff, "flyover": takeoff - 1, "approach": takeoff + 1}

    def trade_off(self) -> TradeOff:
        return TradeOff("K5", -3, 4, 0)

    def notes(self) -> list[Finding]:
        return [unconfirmed("K5, K7", "The flyover's 0.9 VCON, and Appendix H's tolerances, caps and trade-offs,")]
