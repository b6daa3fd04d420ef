"""Why a folder cannot be held."""

import pytest

from noyse.errors import InputError
from noyse.store.journal import exclusive


def test_folder_that_cannot_be_made_is_not_said_to_be_in_use_whatever_its_name(tmp_path):
    (tmp_path / "unlocked").write_text("a file, and no folder")
    with pytest.raises(InputError, match="Make it writable"), exclusive(tmp_path / "unlocked" / "test"):
        pass
