"""The load that an open page puts on a node, without the browser that would compete with it for the cores."""

import http.client
import threading

import msgspec

_PATIENCE_S = 120


class _State(msgspec.Struct):
    runs_version: int


class OpenPage:
    """Follows the stream of states, and fetches the runs whenever their version changes, as `main.js` does."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._closed = threading.Event()
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._follow, daemon=True)

    def __enter__(self) -> "OpenPage":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self._thread.join()
        if self._error:
            raise RuntimeError("the page did not stay open, so the figures do not hold") from self._error

    def _follow(self) -> None:
        try:
            with self._get("/api/events") as stream:
                self._read_states(stream)
        except (OSError, http.client.HTTPException, msgspec.DecodeError) as error:
            self._error = error

    def _read_states(self, stream: http.client.HTTPResponse) -> None:
        shown_version = None
        for line in stream:
            if self._closed.is_set():
                return
            if not line.startswith(b"data: "):
                continue
            state = msgspec.json.decode(line.removeprefix(b"data: "), type=_State)
            if state.runs_version != shown_version:
                shown_version = state.runs_version
                with self._get("/api/runs") as runs:
                    runs.read()
        raise OSError("the stream ended")

    def _get(self, path: str) -> http.client.HTTPResponse:
        connection = http.client.HTTPConnection(self._address, timeout=_PATIENCE_S)
        connection.request("GET", path, headers={"Connection": "close"})
        response = connection.getresponse()
        if response.status != 200:
            raise OSError(f"{path} answered {response.status}")
        return response
