"""What may be said of recordings without writing it into a plan."""

from pathlib import Path

import msgspec

from calibration.sensitivity import Calibrator
from noyse.day.loaded_plan import LoadedPlan
from noyse.errors import InputError
from noyse.recordings.companions import ambient_in


class Options(msgspec.Struct, frozen=True, kw_only=True):
    """The options of `noyse passes`. Each supplies what a plan leaves out, and none overrules it."""

    full_scale: float | None = None
    cal_level: float | None = None
    ambient: Path | None = None
    helicopter: bool = False
    hover: bool = False
    """Each audio file or table is one hover, from end to end."""

    def __post_init__(self) -> None:
        if self.full_scale is not None and self.cal_level is not None:
            raise InputError("--full-scale and --cal-level both set the sensitivity.", "Give one or the other.")
        if self.full_scale is not None and not -100 <= self.full_scale <= 250:
            raise InputError(f"--full-scale: {self.full_scale} is no level in dB re 20 µPa.", "Give -100 to 250.")
        if self.cal_level is not None and not 40 <= self.cal_level <= 170:
            raise InputError(f"--cal-level: {self.cal_level} is no calibrator's level.", "Give one such as 94 or 114.")


def with_options(loaded: LoadedPlan, options: Options) -> LoadedPlan:
    """Return a day's plan with the calibrator, the tone rule and the ambient that the options give."""
    _refuse_overruling(loaded, options)
    plan = loaded.plan
    if options.cal_level is not None and plan.calibrator is None:
        plan = msgspec.structs.replace(plan, calibrator=Calibrator(options.cal_level))
    ambient = loaded.ambient
    if options.ambient:
        inputs = {
            f"{card.station}.{name}": number
            for card in loaded.cards.takes
            for name, number in zip(card.take.channels, card.take.inputs, strict=True)
        }
        numbers = sorted(set(inputs.values()))
        by_input = dict(zip(numbers, ambient_in(options.ambient, numbers), strict=True))
        ambient = {channel: by_input[number] for channel, number in inputs.items()}
    return msgspec.structs.replace(loaded, plan=plan, ambient=ambient)


def _refuse_overruling(loaded: LoadedPlan, options: Options) -> None:
    plan = loaded.plan
    stated = {microphone.full_scale for microphone in plan.microphones} - {None, options.full_scale}
    if options.full_scale is not None and (plan.calibrator or stated):
        raise InputError(
            f"{loaded.path}: it gives the sensitivity itself.", "Leave out --full-scale, or edit the plan."
        )
    if options.cal_level is not None and plan.calibrator and plan.calibrator.level_db != options.cal_level:
        raise InputError(
            f"{loaded.path}: it gives the calibrator's level as {plan.calibrator.level_db:g} dB.",
            "Leave out --cal-level, or edit the plan.",
        )
    if not options.ambient:
        return
    recorders = {card.station for card in loaded.cards.takes if card.recording}
    if len(recorders) != 1 or loaded.ambient or loaded.tabled_ambient:
        raise InputError(
            f"--ambient: it serves one recorder's audio that has no ambient yet, and {loaded.day} is not that.",
            "Give each microphone its ambient in a plan.",
        )
