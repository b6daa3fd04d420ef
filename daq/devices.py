"""Sound inputs, and names for them that hold from one boot to the next."""

import contextlib
import os
import re
import subprocess
from pathlib import Path
from typing import NamedTuple

import msgspec

from daq.errors import AudioError

_HARDWARE = re.compile(r"\(hw:(\d+),(\d+)\)")


class InputDevice(msgspec.Struct, frozen=True):
    """A sound input that the host offers. A `twin` has another card of its make beside it."""

    index: int
    name: str
    host: str
    channels: int
    rates_hz: list[int]
    warning: str | None
    stable_name: str | None = None
    twin: bool = False
    aliases: tuple[str, ...] = ()
    """Its names as a twin, which still hold while the other is unplugged."""


class _Card(NamedTuple):
    id: str
    make: str
    socket: str
    serial: str


def _alsa_cards(root: Path) -> dict[int, _Card]:
    """The kernel's list, which unlike PortAudio's has the cards that are in use too."""
    cards = {}
    with contextlib.suppress(OSError):
        listed = (root / "proc/asound/cards").read_text(errors="replace")
        for number, id_, make in re.findall(r"(?m)^\s*(\d+) \[(\S+)\s*\]: .*? - (.*)$", listed):
            place = (root / f"sys/class/sound/card{number}/device").resolve()
            serial = ""
            with contextlib.suppress(OSError):
                serial = (place.parent / "serial").read_text(errors="replace").strip()
            cards[int(number)] = _Card(id_, make, re.sub(r":\d+\.\d$", "", place.name), serial)
    return cards


def with_stable_names(devices: list[InputDevice], root: Path = Path("/")) -> list[InputDevice]:
    """ALSA's id names a card. Twins get their ids in the order they are found, so a serial or a socket names them."""
    cards = _alsa_cards(root)
    named = []
    for device in devices:
        if (match := _HARDWARE.search(device.name)) and (card := cards.get(int(match[1]))):
            alike = [each.serial for each in cards.values() if each.make == card.make]
            own = f"SERIAL={card.serial}" if card.serial and alike.count(card.serial) == 1 else f"SOCKET={card.socket}"
            name = f"hw:{own if len(alike) > 1 else f'CARD={card.id}'},DEV={match[2]}"
            aliases = f"hw:SERIAL={card.serial},DEV={match[2]}", f"hw:SOCKET={card.socket},DEV={match[2]}"
            device = msgspec.structs.replace(device, stable_name=name, twin=len(alike) > 1, aliases=aliases)
        named.append(device)
    return named


def choose(name: str, devices: list[InputDevice]) -> InputDevice:
    """Return the one input that a name can mean, on this boot and on any other."""

    def unnumbered(text: str) -> str:
        return _HARDWARE.sub(r"(\2)", text).casefold()

    found = [each for each in devices if name == each.stable_name or name in each.aliases]
    if len(found) == 1:
        return found[0]
    found = [each for each in devices if unnumbered(each.name) == unnumbered(name)]
    found = found or [each for each in devices if unnumbered(name) in unnumbered(f"{each.name}, {each.host}")]
    found = found or [each for each in devices if name.casefold() in each.name.casefold()]
    cause = "is not plugged in or is in use" if not found else "matches several inputs" if len(found) > 1 else ""
    if len(found) == 1 and found[0].stable_name:
        make = found[0].name.rpartition(": ")[0].casefold()
        if found[0].twin:
            cause = "is one of two identical cards, which can swap at a boot"
        elif name.casefold() in "usb audio" and name.casefold() not in make:
            cause = "fits any USB sound device, a webcam too"
        elif re.fullmatch(r"\(?hw:[\d,]+\)?", name) and sum(bool(each.stable_name) for each in devices) > 1:
            cause = "is a number that can move to another card at a boot"
    if cause:
        offered = "; ".join(
            f"{each.stable_name} ({each.name})" if each.stable_name else f"{each.name}, {each.host}"
            for each in found or devices
        )
        raise AudioError(f"device '{name}' {cause}. Inputs: {offered or 'none'}. See `noyse devices`.")
    return found[0]


def server_changes(rate_hz: int) -> list[str]:
    """Return what PulseAudio or PipeWire says that it does to its default input."""

    def ask(*words: str) -> str:
        with contextlib.suppress(OSError, subprocess.SubprocessError):
            answer = subprocess.run(["pactl", *words], capture_output=True, timeout=2, env=os.environ | {"LC_ALL": "C"})
            return answer.stdout.decode(errors="replace").strip()
        return ""

    source = os.environ.get("PULSE_SOURCE") or ask("get-default-source")
    changes = []
    rate = re.search(rf"\t{re.escape(source)}\t.* (\d+)Hz", ask("list", "short", "sources"))
    if rate and int(rate[1]) != rate_hz:
        changes.append(f"resamples it from {rate[1]} Hz")
    if gains := [
        db for db in re.findall(r"(\S+) dB", ask("get-source-volume", source)) if not re.fullmatch(r"-?0\.00", db)
    ]:
        changes.append(f"applies {gains[0]} dB of gain")
    return changes
