"""Talking to a running node's monitor."""

import http.client
import json
from typing import Any

from noyse.errors import InputError


def call(
    address: str, path: str, action: dict[str, Any] | None = None, token: str | None = None, timeout_s: float = 10
) -> Any:
    """Get a route, or post an action to it. Raises OSError if the node is out of reach."""
    connection = http.client.HTTPConnection(address.replace("0.0.0.0", "127.0.0.1"), timeout=timeout_s)
    headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})
    try:
        connection.request(
            "GET" if action is None else "POST", path, None if action is None else json.dumps(action), headers
        )
        response = connection.getresponse()
        answer = json.load(response)
    except (http.client.HTTPException, ValueError) as error:
        raise OSError(f"no usable answer ({error})") from None
    finally:
        connection.close()
    if response.status != 200:
        raise InputError(answer["error"])
    return answer
