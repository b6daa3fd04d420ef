"""Every stage on the way to one microphone's result. These are large, and are made again when someone wants them."""

import msgspec

from analysis.adjustment import Adjusted
from analysis.appendices import Appendix
from analysis.atmosphere import PathAir
from analysis.bands import Floats
from analysis.flight import Flown
from noyse.reduction.correct import CorrectionSteps
from noyse.reduction.geometry import Geometry
from noyse.reduction.measure import AnalysedHistory
from noyse.reduction.results import MicrophoneResult


class MicrophoneStages(msgspec.Struct, frozen=True, kw_only=True):
    """A stage that could not be reached is None."""

    result: MicrophoneResult
    rules: Appendix
    """Those that it was reduced under. A run file may add its own aircraft and reference to the plan's."""
    corrected: CorrectionSteps | None = None
    geometry: Geometry | None = None
    incidence_deg: Floats | None = None
    air: PathAir | None = None
    flown: Flown | None = None
    adjusted: Adjusted | None = None
    refusal: str | None = None
    """Why a run that was located could not be adjusted."""
    clock_s: float | None = None
    """The uncertainty of its times."""
    position_m: float | None = None
    """The standard deviation of its fixes, if their kind or their receiver gives one."""

    def with_result(self, result: MicrophoneResult) -> "MicrophoneStages":
        """Return them with the microphone's last result, which has the run's findings too."""
        corrected = self.corrected
        if corrected and result.measured:
            measured = msgspec.structs.replace(corrected.measured, event=result.measured)
            corrected = msgspec.structs.replace(corrected, measured=measured)
        return msgspec.structs.replace(self, result=result, corrected=corrected)

    @property
    def measured(self) -> AnalysedHistory:
        """The corrected levels."""
        assert self.corrected is not None
        return self.corrected.measured
