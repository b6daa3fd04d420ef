import contextlib

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from noyse.link import wire
from noyse.store import messages
from noyse.store.messages import Health, Stored

HEALTH = Health(1.8e9, "host", 0.01)
BODY = messages.encode(HEALTH)


FRAMES = [
    wire.encode(wire.Hello(station="a", boot="b", streams={"b": 3})),
    wire.encode(wire.Data(station="a", boot="b", stream="b", seq=1, body=msgspec.Raw(BODY))),
    wire.encode(wire.Chunk(station="a", boot="b", item=wire.Item("audio/t/1.wav"), offset=0, data=b"RIFF")),
]


@settings(max_examples=1000)
@given(st.sampled_from(FRAMES), st.integers(0, 130), st.integers(0, 4), st.binary(max_size=5))
def test_damaged_frame_is_refused_or_still_names_a_safe_station(frame, at, cut, junk):
    frame = frame[:at] + junk + frame[at + cut :]
    assert isinstance(wire.from_node(frame), wire.Refusal)
    with contextlib.suppress(wire.Refused):
        assert wire.from_station(frame).station.replace("-", "").replace("_", "").isalnum()


@pytest.mark.parametrize("path", ["../x.wav", "audio/../x.wav", "/audio/t/1.wav", "audio/t/1.wav\n", "audio/t/1.py"])
def test_path_from_the_wire_cannot_leave_the_stations_folder(path):
    with pytest.raises(msgspec.ValidationError):
        messages.decode(messages.encode(Stored(path, 1, "0" * 64)))
