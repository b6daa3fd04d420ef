"""Why a track in latitude and longitude cannot be put into the runway's frame."""

from analysis.codes import Code
from analysis.findings import Finding, give
from sync.runway import Runway


def unplaced_track(runway: Runway | None, refusal: str) -> Finding:
    """`refusal` is what the conversion said, with its own remedy."""
    if runway and runway.latitude is not None and runway.longitude is not None:
        finding = Finding(Code.POSITION, "error", "A36.2.3", "The track cannot be used.")
        return finding.with_remedy(refusal[:1].upper() + refusal[1:], "runway")
    names = ["latitude", "longitude"]
    if runway is None:
        names.insert(0, "heading_deg")
    if runway is None or (runway.height_msl_m is None and runway.height_ellipsoid_m is None):
        names.append("height_msl_m")
    keys = [f"runway.{name}" for name in names]
    message = "The track is in latitude and longitude, and the plan does not say where the runway is."
    return Finding(Code.POSITION, "error", "A36.2.3", message).with_remedy(give(keys), *keys)
