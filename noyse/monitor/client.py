"""Talking to a running node's monitor."""

import http.client
import json
import ssl
from pathlib import Path
from typing import Any

from noyse.errors import InputError


def call(
    address: str,
    path: str,
    action: dict[str, Any] | None = None,
    token: str | None = None,
    timeout_s: float = 10,
    certificate: Path | None = None,
) -> Any:
    """Get a route, or post an action to it. Raises OSError if the node is out of reach."""
    connection = _connection(address.replace("0.0.0.0", "127.0.0.1"), timeout_s, certificate)
    headers = {"Content-Type": "application/json"}
    if token:
        headers["Authorization"] = f"Bearer {token}"
    try:
        if action is None:
            connection.request("GET", path, headers=headers)
        else:
            connection.request("POST", path, json.dumps(action), headers)
        response = connection.getresponse()
        answer = json.load(response)
    except (http.client.HTTPException, ValueError) as error:
        raise OSError(f"no usable answer ({error})") from None
    finally:
        connection.close()
    if response.status != 200:
        raise InputError(answer["error"])
    return answer


def _connection(address: str, timeout_s: float, certificate: Path | None) -> http.client.HTTPConnection:
    if not certificate:
        return http.client.HTTPConnection(address, timeout=timeout_s)
    # Only that very certificate is trusted, whatever names it holds.
    context = ssl.create_default_context(cafile=certificate)
    context.check_hostname = False
    context.verify_flags = ssl.VERIFY_X509_PARTIAL_CHAIN
    return http.client.HTTPSConnection(address, timeout=timeout_s, context=context)
