"""The hash of the report's one script, by which a server can allow that script and no other."""

import base64
import hashlib
from pathlib import Path

# Jinja drops a template's last line end.
_SCRIPT = (Path(__file__).parent / "templates/page_numbers.js").read_text("utf-8").removesuffix("\n")
SCRIPT_HASH = "sha256-" + base64.b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode()
