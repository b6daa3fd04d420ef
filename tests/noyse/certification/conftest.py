import re
import shutil
import tarfile

import pytest

from tests.support import case


@pytest.fixture(scope="session")
def cases(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases")
    for name in ("verdicts", "guidance"):
        with tarfile.open(case(f"{name}.tar.xz")) as archive:
            archive.extractall(folder, filter="data")
    return folder


@pytest.fixture
def edited(cases, tmp_path):
    """Copy a case, and replace text in the files that match a pattern."""

    def edit(name, *changes, to="copy"):
        folder = shutil.copytree(cases / name, tmp_path / to)
        for pattern, old, new in changes:
            texts = {path: path.read_text() for path in folder.glob(pattern)}
            assert any(re.search(old, text) for text in texts.values())
            for path, text in texts.items():
                path.write_text(re.sub(old, new, text))
        return folder

    return edit
