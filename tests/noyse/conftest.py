import pickle

import pytest

from harness.once import folder_of
from tests.cards import Crew, fly_twice


@pytest.fixture(scope="session")
def flown():
    def fill(folder):
        (folder / "test").mkdir()
        (folder / "flown.pickle").write_bytes(pickle.dumps(fly_twice(folder / "test")))

    folder = folder_of("flown twice", fill)
    return folder / "test", *pickle.loads((folder / "flown.pickle").read_bytes())


@pytest.fixture
def crew(tmp_path, flown):
    return Crew(tmp_path, flown)
