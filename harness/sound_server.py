"""A private PulseAudio server whose null sink, `mic`, stands in for a microphone."""

import contextlib
import os
import subprocess
import time

from harness.programs import program


@contextlib.contextmanager
def sound_server(home, channels=2):
    """Yield the environment in which the device `pulse` hears what is played to the sink."""
    environment = os.environ | {
        "HOME": str(home), "XDG_RUNTIME_DIR": str(home), "PULSE_SERVER": f"unix:{home}/socket",
        "PULSE_SOURCE": "mic.monitor",
    }  # fmt: skip
    command = (
        program("pulseaudio"), "-n", "--daemonize=no", "--exit-idle-time=-1",
        "-L", f"module-native-protocol-unix socket={home}/socket auth-anonymous=1",
        "-L", f"module-null-sink sink_name=mic rate=48000 channels={channels} format=float32le norewinds=1",
    )  # fmt: skip
    with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as server:
        try:
            while subprocess.run([program("pactl"), "info"], env=environment, capture_output=True).returncode:
                assert server.poll() is None, "pulseaudio did not start"
                time.sleep(0.1)
            yield environment
        finally:
            server.terminate()
