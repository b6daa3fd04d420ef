"""What a station says about itself each second."""

import math
from pathlib import Path

from analysis.bands import RECORD_S, energy_sum
from daq.recorder import RESERVE_BYTES, free_bytes
from daq.records import LA_SLOW, MEAN, PEAK, Records
from daq.wav import SAMPLE_BYTES
from noyse.config.station import Device
from noyse.station.ledger import OpenTake
from noyse.station.notes import Status
from noyse.store.messages import Alarm, ChannelHealth

LOW_DISK_S = 1800.0
_NO_PULSE_S = 15.0
_DEAD_DB = -115.0
_DEAD_STEPS = 3
_LONGEST_S = 1e9
"""The largest number that a journal takes."""
_MAX_ALARM_CHARACTERS = 2000


def disk_left_s(folder: Path, devices: tuple[Device, ...]) -> float | None:
    """Return for how long the disk can go on recording."""
    bytes_per_s = sum(device.rate_hz * device.layout.frame_bytes for device in devices)
    if not bytes_per_s:
        return None
    usable_bytes = max(free_bytes(folder) - RESERVE_BYTES, 0)
    return min(usable_bytes / bytes_per_s, _LONGEST_S)


def channel_health(device: Device, recent: list[Records]) -> list[ChannelHealth]:
    """A channel is dead when it is quieter than any field, or moves by only a few of the converter's steps."""
    if not recent:
        return []
    records = Records.join(recent)
    peaks = records.levels(PEAK).max(axis=0)
    loudest = energy_sum(records.levels(MEAN)).max(axis=0)
    levels = records.levels(LA_SLOW)[-1]
    step = 2.0 ** (1 - 8 * SAMPLE_BYTES[device.format])
    few_steps_db = 20 * math.log10(_DEAD_STEPS * step)
    limit_db = device.limit_db or 0.0
    channels = []
    for name, level, peak, total in zip(device.names, levels, peaks, loudest, strict=True):
        dead = bool(total < _DEAD_DB or peak < few_steps_db)
        channels.append(ChannelHealth(name, level_db=float(level), headroom_db=limit_db - float(peak), dead=dead))
    return channels


def no_audio(device: Device, status: Status) -> Alarm:
    return Alarm(f"device {device.name}", f"No audio: {status.trouble}"[:_MAX_ALARM_CHARACTERS])


def device_alarms(device: Device, status: Status, channels: list[ChannelHealth]) -> list[Alarm]:
    alarms = []
    for channel in channels:
        if channel.dead:
            alarms.append(Alarm(f"dead {channel.name}", f"Channel {channel.name} is dead. Check its cable and power."))
    if not status.open:
        alarms.append(no_audio(device, status))
    if status.disk_trouble:
        message = f"Raw audio is not being stored ({status.disk_trouble}). Free or reconnect the disk."
        alarms.append(Alarm("disk", message))
    if status.warning:
        alarms.append(Alarm(f"shared {device.name}", status.warning))
    return alarms


def clock_alarms(device: Device, take: OpenTake) -> list[Alarm]:
    alarms = []
    if take.clock.trouble:
        alarms.append(Alarm("clock", take.clock.trouble))
    length_s = take.records * RECORD_S
    if device.pulse_input and length_s - max(take.clock.last_mark_s, 0) > _NO_PULSE_S:
        alarms.append(Alarm(f"pulse {device.name}", no_pulse(device)))
    return alarms


def no_pulse(device: Device) -> str:
    return (
        f"There is no pulse or IRIG-B on input {device.pulse_input}. Check its cable, that the receiver has a fix, "
        "and that the pulse is shorter than half a second."
    )
