"""Editing what `init` wrote, as its user would."""

import re

_SETTING = re.compile(r"# (?=\[|[\w.]+ = )")


def uncommented(text, marked=None):
    """Take the # from every key that is offered, or from those whose comment is `marked`, and from their headers."""
    lines = text.splitlines()
    header = None
    for number, line in enumerate(lines):
        if line.startswith(("[", "# [")):
            header = number
        elif _SETTING.match(line) and (marked is None or f"# {marked}" in line):
            lines[number] = line.removeprefix("# ")
            if header is not None:
                lines[header] = lines[header].removeprefix("# ")
    return "\n".join(lines) + "\n"
