"""A station's main loop, with a real worker and no node."""

import logging
import socket
import threading

import numpy as np
import pytest
import soundfile

from noyse.config.station import Station
from noyse.config.toml import convert
from noyse.station import supervisor


@pytest.mark.slow
def test_device_that_cannot_open_is_logged_and_one_that_is_starting_is_not(tmp_path, monkeypatch):
    soundfile.write(tmp_path / "wrong-rate.wav", np.zeros(32_000), 32_000)
    device = {"name": "card", "channels": ["mic"], "format": "float32", "rate_hz": 48_000, "play": ["wrong-rate.wav"]}
    stop = threading.Event()
    warnings = []

    class StopAtAWarning(logging.Handler):
        def emit(self, record):
            if record.getMessage().startswith("No audio"):
                warnings.append(record.getMessage())
                stop.set()

    monkeypatch.setattr(supervisor.log, "handlers", [StopAtAWarning()])
    give_up = threading.Timer(120, stop.set)
    with socket.socket() as no_node:
        no_node.bind(("127.0.0.1", 0))
        settings = {"name": "centre", "node": f"tcp://127.0.0.1:{no_node.getsockname()[1]}", "devices": [device]}
        config = convert(settings, Station, tmp_path / "station.toml")
        give_up.start()
        try:
            supervisor.run_station(config, tmp_path / "data", stop)
        finally:
            give_up.cancel()

    assert len(warnings) == 1
    assert "needs its rate and channels" in warnings[0]
