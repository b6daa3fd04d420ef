"""The host's serial ports, and names for them that hold from one boot to the next."""

import os
import re
from pathlib import Path

import msgspec
from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo


class Port(msgspec.Struct, frozen=True):
    """A `twin` has another adapter of its make with no serial number to tell them apart, so its socket names it."""

    port: str
    description: str
    stable_name: str | None = None
    twin: bool = False


def list_ports(links: Path = Path("/dev/serial")) -> list[Port]:
    """Return the ports, named by udev's links where there are any."""
    ports = []
    found = comports()
    makes = [_make(adapter) for adapter in found]
    for adapter, make in zip(found, makes, strict=True):
        twin = adapter.vid is not None and makes.count(make) > 1
        names = sorted(links.glob("by-path/*" if twin else "by-id/*"))
        stable_name = next((str(link) for link in names if _same_device(link, adapter.device)), None)
        ports.append(Port(adapter.device, adapter.description, stable_name, twin))
    return ports


def _make(adapter: ListPortInfo) -> tuple[object, ...]:
    """All that tells one adapter's port from another's, short of the socket that it is in."""
    interface = (adapter.location or "").partition(":")[2]
    return adapter.vid, adapter.pid, adapter.serial_number, interface


def _same_device(one: Path | str, other: str) -> bool:
    return os.path.realpath(one) == os.path.realpath(other)


def ambiguity(name: str, ports: list[Port]) -> str | None:
    """Say why a port's name may mean another adapter after a boot, if it may."""
    named = next((port for port in ports if _same_device(port.port, name)), None)
    if named is None or not named.stable_name:
        return None
    family = re.fullmatch(r"(.*/tty(?:USB|ACM))\d+", name)
    numbered_among_several = family is not None and sum(port.port.startswith(family[1]) for port in ports) > 1
    shared_with_twin = named.twin and "/by-id/" in name
    if numbered_among_several or shared_with_twin:
        return f"may be another adapter after each boot. The one that has this name now is always {named.stable_name}"
    return None
