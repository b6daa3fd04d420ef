import contextlib
import functools
import os
import re
import signal
import struct
import subprocess

import numpy as np
import pytest
import soundfile

import noyse
from harness.programs import COMMAND
from harness.signals import noise, sine, swell
from harness.tables import BANDS, read_rows, write_rows
from tests.support import codes, refusal, run, run_json, shared


@pytest.mark.slow
def test_replay_says_a_thing_once_and_names_its_files(tmp_path):
    done = run("replay", shared("flyovers/jet-landing.ogg"), "--full-scale", 110, "--out", tmp_path)
    said = done.stdout + done.stderr
    assert [said.count(words) for words in ("compressed with loss", "no track", "2-event-1.png")] == [1, 1, 1]
    assert f"a table of them gives {noyse.epnl_from_table(tmp_path / '1.csv').lamax:.2f}" in said


def wav(path, samples, rate=48000, subtype="PCM_24"):
    soundfile.write(path, samples, rate, subtype)
    return path


def events(*arguments, channel=0):
    return run_json("replay", *arguments)["channels"][channel]["events"]


@pytest.mark.parametrize(
    ("name", "epnl", "pnltm", "times", "errors"),
    [
        ("jet-landing.ogg", 92.76, 99.57, (4.75, 3.25, 7.75), set()),
        ("light-propeller.mp3", 104.40, 104.73, (26.75, 11.75, 32.75), set()),
        ("jet-late-start.ogg", 95.77, 100.09, (3.25, 0.75, 7.75), {"incomplete"}),
    ],
)
def test_real_flyover(name, epnl, pnltm, times, errors):
    (event,) = events(shared(f"flyovers/{name}"), "--full-scale", 110)
    assert (event["epnl"], event["pnltm"]) == pytest.approx((epnl, pnltm), abs=0.2)
    assert (event["time_pnltm"], event["time_start"], event["time_end"]) == times
    assert codes(event["findings"]) == errors and event["valid"] == (not errors)
    assert "lossy-audio" in codes(event["findings"], "warning")


def test_second_channel_of_the_landing_is_incomplete():
    (event,) = events(shared("flyovers/jet-landing.ogg"), "--full-scale", 110, "--channel", 2)
    assert codes(event["findings"]) == {"incomplete"}


@pytest.mark.parametrize(("name", "channels"), [("sound-devices-702t", 1), ("zoom-h4n", 2), ("nuendo-4ch", 4)])
def test_near_silent_recorder_files_give_no_event_and_no_nan(name, channels, tmp_path):
    result = run_json("replay", shared(f"recorders/{name}.wav"), "--full-scale", 110, "--out", tmp_path)
    assert [channel["events"] for channel in result["channels"]] == [[]] * channels
    assert "nan" not in (tmp_path / "1.csv").read_text().lower()


def test_start_says_where_it_came_from():
    arguments = ("replay", shared("recorders/zoom-h4n.wav"), "--full-scale", 110)
    start = run_json(*arguments)["start"]
    assert start["utc"].startswith("2023-11-05T17:54:35") and "BWF" in start["source"]
    assert run_json(*arguments, "--start", "2026-06-21 11:00+02:00")["start"]["utc"].startswith("2026-06-21T09:00:00")


def test_table_follows_the_contract_and_gives_the_same_epnl(tmp_path):
    (event,) = events(wav(tmp_path / "a.wav", swell(peak_s=13, seconds=25)), "--full-scale", 120, "--out", tmp_path)
    rows = read_rows(tmp_path / "1.csv")
    assert list(rows[0]) == [
        "time_s",
        *map(str, BANDS),
        "la",
        "pnl",
        "tone_correction",
        "tone_band_hz",
        "pnlt",
        "flags",
    ]
    assert [float(row["time_s"]) for row in rows] == [k / 2 - 0.25 for k in range(50)]
    assert run_json("epnl", tmp_path / "1.csv")["epnl"] == pytest.approx(event["epnl"], abs=0.01)
    assert (tmp_path / "1-event-1.png").read_bytes().startswith(b"\x89PNG")


def test_consecutive_files_and_the_api_equal_one_file(tmp_path):
    samples = swell()
    parts = [wav(tmp_path / f"{k}.wav", part, subtype="FLOAT") for k, part in enumerate(np.split(samples, [870_001]))]
    (event,) = events(*parts, "--full-scale", 120)
    assert noyse.analyse(samples, 48000, 120)[0].events[0].epnl == event["epnl"]


@pytest.mark.parametrize(
    ("gain", "errors", "warnings"), [(2, set(), set()), (6.5, set(), {"headroom"}), (30, {"overload"}, set())]
)
def test_low_headroom_warns_before_an_overload_voids(gain, errors, warnings, tmp_path):
    (event,) = events(wav(tmp_path / "a.wav", np.clip(swell() * gain, -1, 1)), "--full-scale", 120)
    assert (codes(event["findings"]), codes(event["findings"], "warning")) == (errors, warnings)


@pytest.mark.slow
@pytest.mark.parametrize(("after_db", "errors"), [(0.4, set()), (0.6, {"calibration-drift"})])
def test_calibration_from_recorded_tones(after_db, errors, tmp_path):
    before, after = (wav(tmp_path / f"{db}.wav", sine(1000, 12, 0.1 * 10 ** (db / 20))) for db in (0, after_db))
    (found,) = run_json("calibrate", before, "--level", 94)["channels"]
    assert (found["full_scale"], found["frequency_hz"]) == pytest.approx((117.01, 1000), abs=0.01)
    audio, quiet = wav(tmp_path / "run.wav", swell()), wav(tmp_path / "quiet.wav", noise(11, 10 ** (-75 / 20)))
    (event,) = events(audio, "--cal-before", before, "--cal-after", after, "--cal-level", 94, "--ambient", quiet)
    assert event["epnl"] == pytest.approx(noyse.replay(audio, 117.01 - after_db / 2)[0].events[0].epnl, abs=0.02)
    assert codes(event["findings"]) == errors and "ambient" not in codes(event["findings"], "unchecked")


def test_loud_ambient_voids_the_run(tmp_path):
    audio, loud = wav(tmp_path / "run.wav", swell()), wav(tmp_path / "loud.wav", noise(11, 10 ** (-47 / 20)))
    assert codes(events(audio, "--full-scale", 120, "--ambient", loud)[0]["findings"]) == {"ambient"}


def test_each_band_correction_is_applied_once(tmp_path):
    audio = wav(tmp_path / "run.wav", swell())
    tables = {"--system": 0.25, "--free-field": 0.5, "--windscreen": 1.0}
    options = [f"{name}={write_rows(tmp_path / f'{db}.csv', BANDS, [[db] * 24])}" for name, db in tables.items()]
    (event,) = events(audio, "--full-scale", 120, *options)
    assert event["epnl"] == pytest.approx(noyse.replay(audio, 121.75)[0].events[0].epnl, abs=0.001)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("replay slow.wav --full-scale 110", ("slow.wav", "22050", "28000")),
        ("replay good.wav", ("good.wav", "no calibration", "--full-scale")),
        ("replay empty.wav --full-scale 110", ("empty.wav", "empty")),
        ("replay text.wav --full-scale 110", ("text.wav", "audio")),
        ("replay absent.wav --full-scale 110", ("absent.wav",)),
        ("replay good.wav --full-scale nan", ("--full-scale",)),
        ("replay good.wav --full-scale 110 --channel 2", ("channel",)),
        ("replay good.wav --full-scale 110 --system short.csv", ("short.csv", "missing band 10000")),
        ("replay good.wav --cal-before good.wav --cal-level 94", ("good.wav", "tone")),
        ("calibrate good.wav --level 94", ("good.wav", "tone")),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(arguments, words, tmp_path):
    wav(tmp_path / "slow.wav", noise(2, rate=22050), 22050)
    wav(tmp_path / "good.wav", noise(12))
    (tmp_path / "empty.wav").touch()
    (tmp_path / "text.wav").write_text("These are not samples.\n" * 10)
    write_rows(tmp_path / "short.csv", BANDS[:-1], [[0] * 23])
    message = refusal(*arguments.split(), *["--out", "out"] * arguments.startswith("replay"), cwd=tmp_path)
    assert all(word in message for word in words) and not (tmp_path / "out").exists()


def test_loud_sound_that_is_set_aside_is_listed_with_its_reason(tmp_path):
    samples = np.concatenate([noise(10, 1e-4), noise(0.1, 0.2), noise(20, 1e-4), noise(20, 0.02), noise(15, 1e-4)])
    (channel,) = run_json("replay", wav(tmp_path / "a.wav", samples), "--full-scale", 120)["channels"]
    assert [each["sound"] for each in channel["set_aside"]] == ["knock", "steady"] and not channel["events"]
    assert "like a knock" in run("replay", tmp_path / "a.wav", "--full-scale", 120).stdout


@pytest.mark.parametrize(
    ("name", "epnl"), [("jet-landing.ogg", 92.76), ("light-propeller.mp3", 104.40), ("jet-late-start.ogg", 95.77)]
)
def test_real_flyover_keeps_its_level_wherever_the_records_begin(name, epnl):
    samples, rate = soundfile.read(shared(f"flyovers/{name}"), dtype="float32", always_2d=True)
    for step in range(0, 50, 3):
        (event,) = noyse.analyse(np.pad(samples[:, 0], (rate * step // 100, 0)), rate, 110)[0].events
        assert event.epnl == pytest.approx(epnl, abs=0.3)


@pytest.mark.slow
def test_long_replay_shows_its_time_left_and_stops_cleanly_on_ctrl_c(tmp_path):
    pty, path = pytest.importorskip("pty"), tmp_path / "day.wav"
    head = struct.pack(
        "<4sI4s4sIHHIIHH4sI", b"RIFF", 2**32 - 28, b"WAVE", b"fmt ", 16, 1, 1, 48000, 96000, 2, 16, b"data", 2**32 - 64
    )
    path.write_bytes(head)
    os.truncate(path, 2**32 - 20)  # Twelve hours of silence, which take no room.
    screen, terminal = pty.openpty()
    command, shown = [*COMMAND, "replay", path, "--full-scale", "120", "--out", tmp_path / "out"], b""
    heed = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # A job in the background ignores it.
    with subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}, preexec_fn=heed) as process:
        os.close(terminal)
        while not re.search(rb"\d:\d\d:\d\d", shown):
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        with contextlib.suppress(OSError):
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert process.returncode == 130 and b"Traceback" not in shown and not (tmp_path / "out").exists()
