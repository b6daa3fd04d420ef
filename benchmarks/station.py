"""A station of 8 channels at 48 kHz on real PortAudio, against capture alone: python -m benchmarks.station"""

import sys
import time

import soundfile

from benchmarks.measure import running, scratch, usage
from harness.programs import COMMAND
from harness.signals import noise
from harness.sound_server import sound_server
from noyse.simulation.rig import free_ports, write_toml

SETTLE_S, MEASURE_S = 10, 30
_CAPTURE_ALONE = """
import sounddevice, time
with sounddevice.RawInputStream(48000, 960, "pulse", 8, "int24", latency=0.1, callback=lambda *_: None):
    time.sleep(1000)
"""


def main() -> None:
    with scratch() as folder, sound_server(folder, channels=8) as environment:
        soundfile.write(folder / "noise.wav", noise(SETTLE_S + MEASURE_S + 5, channels=8), 48_000)
        node = f"tcp://127.0.0.1:{free_ports(1)[0]}"
        write_toml(folder / "test.toml", {"node": {"listen": node, "publish": "", "monitor": ""}})
        devices = [{"name": "pulse", "channels": list("12345678")}]
        write_toml(folder / "station.toml", {"name": "a", "node": node, "devices": devices})
        shares = []
        for name, command in (
            ("Capture alone", (sys.executable, "-c", _CAPTURE_ALONE)),
            ("Station", (*COMMAND, "station", folder / "station.toml")),
        ):
            with (
                running(*COMMAND, "node", folder),
                running("paplay", "-d", "mic", folder / "noise.wav", env=environment),
                running(*command, env=environment) as process,
            ):
                time.sleep(SETTLE_S)
                before_s, _ = usage(process.pid)
                time.sleep(MEASURE_S)
                after_s, memory_mb = usage(process.pid)
            shares.append(100 * (after_s - before_s) / MEASURE_S)
            print(f"{name}: {shares[-1]:.1f} % of a core ({shares[-1] / shares[0]:.1f} ×), {memory_mb:.0f} MB")
        recorded_s = sum(soundfile.info(path).duration for path in folder.glob("stations/a/audio/*/*.wav"))
        print(f"It recorded {recorded_s:.0f} s in {len(list(folder.glob('stations/a/audio/*')))} take(s).")


if __name__ == "__main__":
    main()
