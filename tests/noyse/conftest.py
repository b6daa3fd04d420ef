import pytest

from tests.cards import Crew, fly_twice


@pytest.fixture(scope="session")
def flown(tmp_path_factory):
    return fly_twice(tmp_path_factory.mktemp("flown"))


@pytest.fixture
def crew(tmp_path, flown):
    return Crew(tmp_path, flown)
