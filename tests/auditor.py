"""An auditor's own arithmetic on a report's tables. It imports nothing of the product's."""

import csv
import math
from collections import defaultdict

import numpy as np
from scipy import stats

from harness.tables import BANDS
from tests import plain


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])


def epnl(spectra, first_band, last_bands, durations=None):
    """A36.4. Return EPNL, PNLT, the peak's index, the band sharing and the interval's ends."""
    noys = plain.noy_table()
    tones = [plain.tone_correction(each, first_band, last) for each, last in zip(spectra, last_bands, strict=True)]
    pnlt = np.array([plain.pnl(each, noys) if max(each) > 30 else 0 for each in spectra]) + tones
    peak = int(pnlt.argmax())
    sharing = max(0, np.mean(tones[max(peak - 2, 0) : peak + 3]) - tones[peak])
    off = pnlt - (pnlt[peak] + sharing - 10)
    first, last = np.flatnonzero(off >= 0)[[0, -1]]
    first -= first > 0 and -off[first - 1] < off[first]
    last += last + 1 < len(off) and -off[last + 1] < off[last]
    weights = -13 if durations is None else 10 * np.log10(durations / 10)
    return plain.level_sum((pnlt + weights)[first : last + 1]) + sharing, pnlt, peak, sharing, (first, last)


class Microphone:
    """One microphone's tables. `found` is what the auditor gets, under the names of the inputs table."""

    def __init__(self, path, fitted=None):
        """`fitted` has the auditor's own curves, by point and name. Without them, a fitted Δ3 is left at nil."""
        self.fitted = fitted
        self.given = {row["name"]: row["value"] for row in table(path)}
        self.path, self.found, self.appendix = path, {}, self.given["appendix"]
        self.height_m = self["overhead.height_m"] + self["microphone_height_m"]
        self.reference_m, self.reference_mps = self["flown.reference.height_m"], self["flown.reference.speed_mps"]
        self.alpha, self.alpha_0 = (np.array([float(row[str(hz)]) for hz in BANDS]) for row in self.table("absorption"))
        self.level = getattr(self, self.given["metric"])()

    def __getitem__(self, name):
        return float(self.given[name])

    def table(self, stage):
        return table(self.path.with_name(self.path.name.replace("inputs", stage)))

    def along(self, curve, test, reference):
        if "adjusted.on_curve.curve" in self.given:
            self.setting, self.reference_setting = test, reference
            if not self.fitted or self.given["curve_only"] == "True":
                return 0
            line, _ = self.fitted[self.given["point"], self.given["adjusted.on_curve.curve"]]
            return line(reference) - line(test)
        rows = [row for row in table(self.path.with_name("curves.csv")) if row["curve"] == curve]
        return np.diff(np.interp([test, reference], column(rows, "setting"), column(rows, "level")))[0]

    def tips(self):
        """The test's and the reference's tip speed, and the speed of sound at the aircraft."""
        turn_m = math.pi * self["aircraft.rotor_diameter_m"] / 60
        return (
            turn_m * self["flown.rotor_rpm"],
            turn_m * self["aircraft.rotor_rpm"],
            sound(self["flown.aircraft_temperature_c"]),
        )

    def source(self):
        if self.appendix == "B":
            return self.along("source", self["flown.engine_setting"], self["flown.reference_engine_setting"])
        if self.given["point"] != "flyover" or self.given["procedure"] == "equivalent-mach":
            return 0
        side = "centre" if not self["microphone_y_m"] else "right" if self["overhead.lateral_m"] > 0 else "left"
        test, reference, c = self.tips()
        machs = (test + self["flown.true_airspeed_mps"]) / c, (reference + self.reference_mps) / sound(25)
        return self.along(f"mach-{side}", *machs)

    def bands(self, stage):
        return np.column_stack([column(self.table(stage), str(hz)) for hz in BANDS])

    def corrected(self, distances_m):
        """The FAA's adjustment for background noise is made again, from the levels as they were measured."""
        if self.given["ambient_method"] != "faa":
            return self.bands("corrected"), np.full(len(distances_m), 24)
        measured = self.bands("measured")
        tables = self.path.parent.glob(self.path.name.replace("inputs", "correction-*"))
        corrections = sum((self.bands("correction-" + path.stem.rpartition("-")[2]) for path in tables), 0 * measured)
        pre, post = np.nan_to_num(self.bands("background"), nan=-math.inf)
        distances_m = np.nan_to_num(distances_m, nan=np.nanmax(distances_m))
        return plain.without_background(measured, pre, post, corrections, distances_m, self.alpha, self.alpha_0)

    def epnl(self):
        geometry, band = self.table("geometry"), 1 if self["tones_from_hz"] == 50 else 3
        spectra, last = self.corrected(column(geometry, "distance_m"))
        level, pnlt, peak, sharing, _ = epnl(spectra, band, last)
        qk, angle = column(geometry, "distance_m"), np.radians(column(geometry, "emission_angle_deg"))
        climb, lateral_m, delta_3 = (
            math.radians(self["flown.reference.climb_deg"]),
            self["flown.reference.lateral_m"],
            self.source(),
        )

        def moved(height_m):
            qr = math.hypot(lateral_m, height_m * math.cos(climb)) / np.sin(angle)
            air = np.outer(qk, self.alpha) - np.outer(qr, self.alpha_0)
            return qr, spectra + air / 100 + 20 * np.log10(qk / qr)[:, None]

        height_m = self.reference_m
        if self.given["flown.reference.slides"] == "True":  # A36.9.3.2(b)(2): the same elevation.
            sine = math.sin(math.radians(column(geometry, "elevation_deg")[peak])) + math.sin(climb) * math.cos(
                angle[peak]
            )
            height_m = lateral_m * math.tan(math.asin(sine / math.cos(climb) / math.sin(angle[peak]))) / math.cos(climb)
        qr, adjusted = moved(height_m)
        crests = [
            k for k in range(1, len(pnlt) - 1) if pnlt[k - 1] < pnlt[k] >= max(pnlt[k + 1], pnlt[peak] + sharing - 2)
        ]
        tops = [
            epnl(adjusted[[k]], band, last[[k]])[1][0] + sharing * (k == peak)
            for k in {peak, *crests * (self.appendix == "B")}
        ]
        speed_mps = self["overhead.ground_speed_mps"] / math.cos(climb)
        delta_2 = -7.5 * math.log10(qk[peak] / qr[peak]) + 10 * math.log10(speed_mps / self.reference_mps)
        simplified = level + max(tops) - pnlt[peak] - sharing + delta_2 + delta_3

        qr, adjusted = moved(self["adjusted.integrated.reference_height_m"])
        durations = np.gradient(qr / sound(25) - qr * np.cos(angle) / self.reference_mps)
        used = np.isin(column(geometry, "time_s"), column(self.table("reference-geometry"), "time_s"))
        integrated = epnl(adjusted[used], band, last[used], durations[used])[0] + delta_3
        self.pnltm_at_reference = max(tops)
        self.found = {
            "measured.epnl": level,
            "adjusted.simplified.epnl": simplified,
            "adjusted.integrated.epnl": integrated,
        }
        return self.found[f"adjusted.{self.given['adjusted.method']}.epnl"]

    def sel(self):
        la = column(self.table("a-weighted"), "la")
        first, last = np.flatnonzero(la >= la.max() - 10)[[0, -1]]
        level = self.found["measured.sel"] = plain.level_sum(la[first - 1 : last + 2]) + 10 * math.log10(0.5)
        level += 12.5 * math.log10(self.height_m / (self.reference_m + 1.2))
        if "aircraft.rotor_rpm" not in self.given:
            return level
        _, tip, c = self.tips()
        return level + 10 * math.log10(((tip + self.reference_mps) * c / sound(25) - tip) / self.reference_mps)

    def lamax(self):
        level = self.found["measured.lamax"] = column(self.table("a-weighted"), "la_max").max()
        if self.appendix == "F":
            assert 15 <= self["weather.temperature_c"] <= 25 and self["weather.humidity_percent"] >= 40
            height_m = (3500 - self["profile.distance_15m_m"]) * self["profile.climb_rate"] / self["profile.vy"] + 15
            return level + np.clip(49.6 - 20 * math.log10(height_m), -5, 5)
        level += 20 * math.log10(self.height_m / self.reference_m)
        level += self.height_m * self.alpha[10] / 100 - 0.7 * self.reference_m / 304.8
        test, reference, c = self.tips()
        m_t = math.hypot(test, self["flown.true_airspeed_mps"]) / c
        m_r = math.hypot(reference, self.reference_mps) / sound(15 - 0.0065 * self.reference_m)
        level += 150 * math.log10(m_r / m_t) * (m_r - m_t > (0.014 if m_r <= 0.7 else 0.007 if m_r <= 0.8 else 0.005))
        return level + 17 * math.log10(self["flown.reference_engine_setting"] / self["flown.engine_setting"])


def sound(temperature_c):
    return 346.13 * math.sqrt((temperature_c + 273.15) / 298.15)


def fit_curves(folder):
    """AC 36-4D 305(b)(2). Return each curve, with its level, standard error and degrees of freedom at the reference."""
    if not (folder / "fitted-curves.csv").exists():
        return {}
    points, references = defaultdict(lambda: defaultdict(list)), {}
    for m in map(Microphone, sorted(folder.glob("run-*/*-inputs.csv"))):
        if "adjusted.on_curve.curve" in m.given and m.given["counts"] == "True":
            key = m.given["point"], m.given["adjusted.on_curve.curve"]
            points[key][m["run"]].append((m.setting, m.level if m.appendix == "B" else m.pnltm_at_reference))
            references[key] = m.reference_setting
    fitted = {}
    for row in table(folder / "fitted-curves.csv"):
        key, order = (row["point"], row["curve"]), 2 if row["c2"] else 1
        x, y = np.array([np.mean(stations, axis=0) for stations in points[key].values()]).T
        about, covariance = np.polyfit(x - references[key], y, order, cov=True)
        line = np.poly1d(about)(np.poly1d([1, -references[key]]))
        fitted[key] = line, (about[-1], math.sqrt(covariance[-1, -1]), len(x) - order - 1)
    return fitted


def audit(folder):
    """Yield each figure's name, the auditor's value and the export's."""
    fitted = fit_curves(folder)
    levels = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for path in sorted(folder.glob("run-*/*-inputs.csv")):
        m = Microphone(path, fitted)
        for name, value in (m.found | {"adjusted.level": m.level}).items():
            yield f"{path.parent.name} {path.stem} {name}", value, m[name]
        if m.given["counts"] == "True" and m.given["curve_only"] == "False":
            levels[m.given["point"]][m["run"]][m["station_number"]].append(m.level)
    for row in table(folder / "series.csv"):
        runs = [np.mean([np.mean(systems) for systems in run.values()]) for run in levels[row["point"]].values()]
        of_curves = [at_reference for (point, _), (_, at_reference) in fitted.items() if point == row["point"]]
        estimates = [(np.mean(runs), stats.sem(runs), len(runs) - 1)] if runs else []
        estimates += [np.mean(of_curves, axis=0)] if of_curves else []
        if not estimates:
            assert row["mean"] == ""
            continue
        (mean, *_), z, freedom = np.array(estimates).T
        yield f"{row['point']} mean", mean, float(row["mean"])
        pooled = z**2 @ stats.t.ppf(0.95, freedom) / np.linalg.norm(z)
        yield f"{row['point']} confidence", pooled, float(row["confidence"])
