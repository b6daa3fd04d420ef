"""Appendix K: tiltrotors in VTOL/conversion mode. It follows Appendix H but for what is here."""

from analysis.aircraft import Point
from analysis.appendices.base import Course, Duty
from analysis.appendices.h import THROUGHOUT, AppendixH, RotorcraftClauses
from analysis.codes import Code
from analysis.corridor import Corridor
from analysis.findings import Finding
from analysis.flight import Flown
from analysis.limits import TradeOff, limit_line
from analysis.reference import ReferencePath


class AppendixK(AppendixH):
    """It says nothing of the weather, the number of runs or the report, so those keep Appendix H's clauses."""

    letter = "K"
    stages = ()
    usual_engines = 2
    reference_clause = "K6"
    change_clause = "36.13"
    no_change_db = 0.1
    """The AC gives the helicopters' 0.3 dB to Appendices H and J alone."""
    clauses = RotorcraftClauses(
        stations="K3",
        missed_station="K3",
        airspeed={"takeoff": "K7.6", "flyover": "K7.6", "approach": "K7.6"},
        rotor_speed={"takeoff": "K7.5", "flyover": "K7.5", "approach": "K7.5"},
        mass="K7.11",
        wind_balance="K7.7",
        caps="K7.4",
    )
    duties = (
        Duty("K6.1 to K6.4", "The nacelle angle, rotor speed and configuration of each procedure"),
        Duty("K7.12, K7.13", "No external load is fitted, and VCON is the flight manual's"),
        *AppendixH.site_duties,
    )

    # Reference paths (K3, K6).

    def course(self, point: Point) -> Course:
        if point == "flyover" and self.profile.vcon:
            return Course(150.0, 0.0, 0.9 * self.profile.vcon)
        return super().course(point)

    # Tolerances (K7).

    def corridor(self, point: Point, path: ReferencePath) -> Corridor:
        """The approach has no window of height."""
        track = Corridor("K7.8", least_half_width_m=20, throughout=THROUGHOUT, over_centre=True, width_clause="K7.8")
        if point == "approach":
            return track._replace(clause="K7.10", climb_deg=(-6.5, -5.5))
        if point == "flyover":
            return track._replace(clause="K7.9", height_m=(141, 159))
        return track

    def check_flight(self, flown: Flown, path: ReferencePath) -> list[Finding]:
        findings = super().check_flight(flown, path)
        if flown.point == "flyover" and not (self.profile.vcon or self.reference("flyover").speed_mps):
            message = "The flyover's reference speed must be 0.9 VCON, and a helicopter's stood in for it."
            stood_in = Finding(Code.REFERENCE, "unchecked", "K6.3(d)(2)", message)
            findings.append(stood_in.with_remedy("Give vcon under [profile].", "profile.vcon"))
        return findings

    # Limits (K4, K5).

    def limits_for(self, mass_kg: float) -> dict[Point, float]:
        takeoff = limit_line(mass_kg, 109, 80_000, 3.0, 89)
        return {"takeoff": takeoff, "flyover": takeoff - 1, "approach": takeoff + 1}

    def trade_off(self) -> TradeOff:
        return TradeOff("K5", -3, 4, 0)
