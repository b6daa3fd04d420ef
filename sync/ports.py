"""The host's serial ports, and names for them that hold from one boot to the next."""

import os
import re
from pathlib import Path

import msgspec
from serial.tools.list_ports import comports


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
    makes = [(each.vid, each.pid, each.serial_number, (each.location or "").partition(":")[2]) for each in found]
    for each, make in zip(found, makes, strict=True):
        twin = each.vid is not None and makes.count(make) > 1
        names = sorted(links.glob("by-path/*" if twin else "by-id/*"))
        stable = next((str(link) for link in names if os.path.realpath(link) == os.path.realpath(each.device)), None)
        ports.append(Port(each.device, each.description, stable, twin))
    return ports


def ambiguity(name: str, ports: list[Port]) -> str | None:
    """Say why a port's name may mean another adapter after a boot, if it may."""
    port = next((each for each in ports if os.path.realpath(each.port) == os.path.realpath(name)), None)
    family = re.fullmatch(r"(.*/tty(?:USB|ACM))\d+", name)
    numbered = family and sum(each.port.startswith(family[1]) for each in ports) > 1
    if port and port.stable_name and (numbered or (port.twin and "/by-id/" in name)):
        return f"may be another adapter after each boot. The one that has this name now is always {port.stable_name}"
    return None
