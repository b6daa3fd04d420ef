import pytest

import noyse


def test_negative_seed_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(noyse.InputError, match="negative"):
        noyse.simulate(tmp_path / "day", seed=-1)
    assert not list(tmp_path.iterdir())
