"""Each point's reference path, from the applicant's profile or as given outright."""

import math

import msgspec

from analysis import propeller
from analysis.categories import Point
from analysis.findings import RuleError
from analysis.reference import (
    FLYOVER_POINT_M,
    HELICOPTER_SIDELINE_M,
    MICROPHONE_HEIGHT_M,
    ReferencePath,
    Takeoff,
    helicopter_flyover_speed_mps,
    helicopter_takeoff_height_m,
)
from analysis.aircraft import Aircraft, Profile, Reference


class Case(msgspec.Struct, frozen=True):
    """What one point is certified against."""

    aircraft: Aircraft
    profile: Profile
    point: Point
    reference: Reference

    @property
    def microphone_height_m(self) -> float:
        """G36.107(a) lays the microphone on the ground."""
        return 0.0 if self.aircraft.category == "propeller" else MICROPHONE_HEIGHT_M

    @property
    def takeoff(self) -> Takeoff | None:
        p = self.profile
        if p.liftoff_m is None or p.climb_deg is None:
            return None
        return Takeoff(p.liftoff_m, p.climb_deg, p.cutback_height_m, p.cutback_climb_deg, p.transition_m)

    def path(self, microphone_y_m: float = 0.0) -> ReferencePath:
        """Return the reference path for a microphone this far from the reference track."""
        given, category = self.reference, self.aircraft.category
        height_m, climb_deg, speed_mps = self._airplane() if category == "jet" else self._other()
        lateral_m = 0.0
        if self.point == "lateral" and not self.aircraft.propeller_driven:
            lateral_m = 648.0 if self._early_four_engined else 450.0
        elif category == "helicopter" and abs(microphone_y_m) > HELICOPTER_SIDELINE_M / 2:
            lateral_m = HELICOPTER_SIDELINE_M
        values = {
            "height_m": given.height_m or (None if height_m is None else height_m - self.microphone_height_m),
            "climb_deg": given.climb_deg if given.climb_deg is not None else climb_deg,
            "speed_mps": given.speed_mps or speed_mps,
        }
        if missing := [name for name, value in values.items() if value is None]:
            raise RuleError(
                f"the reference path for {self.point} lacks {' and '.join(missing)}. "
                "Give that under [reference], or the performance under [profile]."
            )
        lateral_m = lateral_m if given.lateral_m is None else given.lateral_m
        height, climb, speed = (float(value or 0) for value in values.values())
        return ReferencePath(height, climb, speed, lateral_m, slides=self.point == "lateral" and lateral_m > 0)

    @property
    def lateral_height_m(self) -> float:
        """B36.3(a)."""
        return 650.0 if self.aircraft.propeller_driven else 435.0 if self._early_four_engined else 300.0

    @property
    def _early_four_engined(self) -> bool:
        stage, engines = self.aircraft.stage_and_engines
        return stage == 2 and engines > 3

    def _airplane(self) -> tuple[float | None, float | None, float | None]:
        """B36.3, B36.7."""
        p = self.profile
        if self.point == "approach":
            return 120.0, -3.0, p.approach_speed
        if self.point == "lateral":
            return self.lateral_height_m, p.climb_deg, p.takeoff_speed
        return (*self.takeoff.at(FLYOVER_POINT_M), p.takeoff_speed) if self.takeoff else (None, None, p.takeoff_speed)

    def _other(self) -> tuple[float | None, float | None, float | None]:
        """H36.3, J36.3, G36.111, F36.111."""
        p, category = self.profile, self.aircraft.category
        climb_deg = p.climb_deg
        if climb_deg is None and p.climb_rate and p.vy and p.climb_rate < p.vy:
            climb_deg = math.degrees(math.asin(p.climb_rate / p.vy))
        if category == "propeller":
            if p.distance_15m_m and p.climb_rate and p.vy:
                return propeller.reference_height_m(p.distance_15m_m, p.climb_rate, p.vy), climb_deg, p.vy
            return None, climb_deg, p.vy
        if category == "propeller-f":
            return 300.0, 0.0, p.vh or p.vy
        if self.point == "takeoff":
            return None if climb_deg is None else helicopter_takeoff_height_m(climb_deg), climb_deg, p.vy
        if self.point == "approach":
            return 120.0, -6.0, p.approach_speed or p.vy
        return 150.0, 0.0, helicopter_flyover_speed_mps(p.vh, p.vne) if p.vh and p.vne else None
