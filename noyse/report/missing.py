"""What the rule asks a report to hold and this test lacks (A36.5.2, H36.111, J36.111, G36.109, F36.109)."""

from analysis.findings import Finding
from noyse.day.certification import Certification

DETAILS = {
    "type": "the aircraft's type and model",
    "serial": "the aircraft's serial number",
    "engines": "the type, model and serial numbers of engines, and of propellers or rotors",
    "dimensions": "the aircraft's dimensions and where its engines are",
    "configuration": "the configuration: flaps, airbrakes and landing gear",
    "centre_of_gravity": "the range of the centre of gravity",
    "apu": "whether the auxiliary power unit was running",
    "bleeds": "the state of engine bleeds and power take-offs",
    "modifications": "any modifications or non-standard equipment",
    "site": "the topography, ground cover and anything that interfered with recording",
    "errors": "an estimate of the error of each operation",
}
"""The keys of the plan's [details]."""


def missing_items(certification: Certification) -> list[str]:
    """Return each lack, with how to supply it."""
    plan, evidence = certification.materials.plan, certification.evidence
    asked = ("type", "serial", "engines", "site", *plan.rules.report_items)
    given = {key.casefold() for key, text in plan.details.items() if text.strip()}
    items = [f"details.{key}: {what}" for key, what in DETAILS.items() if key in asked and key not in given]
    kinds = {item.kind for item in plan.equipment}
    items += [
        f"equipment: the make and model of the {kind}"
        for kind in ("microphone", "calibrator", "converter", "tracker", "weather")
        if kind not in kinds
    ]
    counted = [run for run in certification.runs if run.counts]
    lacks = {
        "the mass": [run for run in counted if run.mass_kg is None and "mass" in asked],
        "the air pressure": [
            run
            for run in counted
            if "pressure" in asked and not any(c.weather and c.weather.pressure_hpa for c in run.channels)
        ],
    }
    items += [f"{what} for {', '.join(run.name for run in runs)}" for what, runs in lacks.items() if runs]
    if (
        evidence
        and not any(path.endswith(".wav") for _, path in evidence.stored)
        and not any(card.recording for card in evidence.materials.cards.takes)
    ):
        items.append("the raw audio: no closed recording is on record (A36.3.6.1)")
    return items


def not_checked(certification: Certification) -> list[Finding]:
    """Return one finding for each check that some counted run went without, approved or not."""
    found = (f for run in certification.runs if run.counts for f in run.findings if f.severity == "unchecked")
    return list({(each.code, each.clause): each for each in found}.values())
