"""A refusal's form does not depend on the text that the user wrote."""

from pathlib import Path

import pytest

from noyse.config.plan import Plan
from noyse.config.toml import convert
from noyse.errors import InputError

RECORDING = {"station": "centre", "files": "card"}


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (
            {"recordings": [RECORDING | {"utc_offset": "+2 - at home"}]},
            "recordings[0]: '+2 - at home' is not an offset from UTC. Write it like \"+02:00\".",
        ),
        (
            {"aircraft": {"category": "jet", "mass": "0. kg"}},
            "aircraft.mass: '0. kg' must be above zero. See docs/configuration.md.",
        ),
    ],
)
def test_refusal_quotes_the_value_whole_and_gives_a_remedy(document, message):
    with pytest.raises(InputError) as refusal:
        convert(document, Plan, Path("test.toml"))
    assert str(refusal.value) == f"test.toml: {message}"
