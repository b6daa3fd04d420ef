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
    return [_with_stable_name(device, cards) for device in devices]


def _with_stable_name(device: InputDevice, cards: dict[int, _Card]) -> InputDevice:
    match = _HARDWARE.search(device.name)
    if not match or int(match[1]) not in cards:
        return device
    card = cards[int(match[1])]
    by_id = f"hw:CARD={card.id},DEV={match[2]}"
    by_serial = f"hw:SERIAL={card.serial},DEV={match[2]}"
    by_socket = f"hw:SOCKET={card.socket},DEV={match[2]}"
    serials_of_make = [other.serial for other in cards.values() if other.make == card.make]
    twin = len(serials_of_make) > 1
    if not twin:
        name = by_id
    elif card.serial and serials_of_make.count(card.serial) == 1:
        name = by_serial
    else:
        name = by_socket
    return msgspec.structs.replace(device, stable_name=name, twin=twin, aliases=(by_serial, by_socket))


def choose(name: str, devices: list[InputDevice]) -> InputDevice:
    """Return the one input that a name can mean, on this boot and on any other."""
    found = [device for device in devices if name == device.stable_name or name in device.aliases]
    if len(found) == 1:
        return found[0]
    found = _matching(name, devices)
    cause = _objection(name, found, devices)
    if cause is None:
        return found[0]
    offered = "; ".join(map(_label, found or devices))
    raise AudioError(f"device '{name}' {cause}. Inputs: {offered or 'none'}. See `noyse devices`.")


def _matching(name: str, devices: list[InputDevice]) -> list[InputDevice]:
    """Return the inputs that have this name, or failing that, those whose name holds it."""
    wanted = _unnumbered(name)
    whole = [device for device in devices if wanted == _unnumbered(device.name)]
    if whole:
        return whole
    in_part = [device for device in devices if wanted in _unnumbered(f"{device.name}, {device.host}")]
    if in_part:
        return in_part
    return [device for device in devices if name.casefold() in device.name.casefold()]


def _unnumbered(name: str) -> str:
    """Leave out the card's number, which can change at a boot."""
    return _HARDWARE.sub(r"(\2)", name).casefold()


def _objection(name: str, found: list[InputDevice], devices: list[InputDevice]) -> str | None:
    """Say why a name cannot be trusted to mean the inputs that it `found`, if it cannot."""
    if not found:
        return "is not plugged in or is in use"
    if len(found) > 1:
        return "matches several inputs"
    device = found[0]
    if not device.stable_name:
        return None
    if device.twin:
        return "is one of two identical cards, which can swap at a boot"
    make = device.name.rpartition(": ")[0].casefold()
    if name.casefold() in "usb audio" and name.casefold() not in make:
        return "fits any USB sound device, a webcam too"
    cards = sum(bool(other.stable_name) for other in devices)
    if re.fullmatch(r"\(?hw:[\d,]+\)?", name) and cards > 1:
        return "is a number that can move to another card at a boot"
    return None


def _label(device: InputDevice) -> str:
    if device.stable_name:
        return f"{device.stable_name} ({device.name})"
    return f"{device.name}, {device.host}"


def server_changes(rate_hz: int) -> list[str]:
    """Return what PulseAudio or PipeWire says that it does to its default input."""
    source = os.environ.get("PULSE_SOURCE") or _ask_server("get-default-source")
    changes = []
    rate = re.search(rf"\t{re.escape(source)}\t.* (\d+)Hz", _ask_server("list", "short", "sources"))
    if rate and int(rate[1]) != rate_hz:
        changes.append(f"resamples it from {rate[1]} Hz")
    volumes_db = re.findall(r"(\S+) dB", _ask_server("get-source-volume", source))
    gains_db = [volume for volume in volumes_db if volume not in ("0.00", "-0.00")]
    if gains_db:
        changes.append(f"applies {gains_db[0]} dB of gain")
    return changes


def _ask_server(*words: str) -> str:
    """Return what `pactl` prints, or nothing."""
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        answer = subprocess.run(["pactl", *words], capture_output=True, timeout=2, env=os.environ | {"LC_ALL": "C"})
        return answer.stdout.decode(errors="replace").strip()
    return ""
