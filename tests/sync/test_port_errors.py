"""What a feed says of a port that it cannot open."""

import socket
import time

from sync.feeds import FeedSettings, PortReader


def error_of(port):
    reader = PortReader(FeedSettings(name="gps", kind="clock", port=port), lambda data: None)
    reader.start()
    deadline_s = time.monotonic() + 30
    while reader.error is None and time.monotonic() < deadline_s:
        time.sleep(0.01)
    reader.stop()
    reader.join()
    return reader.error


def test_server_that_is_not_listening_refuses_the_connection():
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        assert error_of(f"socket://127.0.0.1:{silent.getsockname()[1]}").startswith("refuses the connection")


def test_words_in_a_ports_name_do_not_change_the_cause(tmp_path):
    assert error_of(str(tmp_path / "refused")).startswith("cannot be read (No such file or directory)")
