"""What many tests need: the reference data, the command, and edits to files."""

import contextlib
import json
import os
import subprocess
import tarfile
import tomllib

import numpy as np
import pytest

from harness.programs import COMMAND, ROOT, program
from noyse.simulation.rig import write_toml
from tests.forked import run_forked

FIXTURES = ROOT / "tests/fixtures"
TIMEOUT_S = 400


def shared(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the reference data ../shared/data/{name} is not here")
    return path


def case(name):
    return shared(f"../cases/{name}")


def unpack_fixture(name, folder):
    with tarfile.open(FIXTURES / f"{name}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder / name


def run(*arguments, cwd=".", fresh=False, **options):
    """Run the command. With `fresh`, or any option of `subprocess.run`, it starts from a new interpreter."""
    words = [str(argument) for argument in arguments]
    if fresh or options:
        return subprocess.run([*COMMAND, *words], cwd=cwd, capture_output=True, text=True, timeout=TIMEOUT_S, **options)
    return run_forked(words, os.path.abspath(cwd), TIMEOUT_S)


def run_json(*arguments, status=0, **options):
    done = run(*arguments, "--json", **options)
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout, parse_constant=lambda word: pytest.fail(f"{word} is not strict JSON"))


def refusal(*arguments, **options):
    """Return the one message of a command that refuses its input."""
    done = run(*arguments, **options)
    assert (done.returncode, done.stdout) == (2, ""), done.stderr
    assert "Traceback" not in done.stderr
    return done.stderr


def codes(findings, severity="error"):
    pairs = ((f["code"], f["severity"]) if isinstance(f, dict) else (f.code, f.severity) for f in findings)
    return {code for code, own in pairs if own == severity}


def rules(category, mass=None, profile=None, **aircraft):
    from analysis.aircraft import Aircraft
    from analysis.appendices import APPENDICES

    return APPENDICES[category](Aircraft(category=category, mass=mass, **aircraft), profile)


def hump(records=41, top=80.0):
    """Spectra that fall 1 dB a band, and 1.2 dB a record to either side of the middle one."""
    return top - 1.2 * np.abs(np.arange(records) - records // 2)[:, None] - np.arange(24.0)


@contextlib.contextmanager
def editing(path):
    """Yield a TOML file's contents, and save them again."""
    document = tomllib.loads(path.read_text("utf-8"))
    yield document
    write_toml(path, document)


def without_roots_rights():
    """Return what goes before a command so that it cannot write to a read-only folder, even as root."""
    return (program("setpriv"), "--bounding-set=-dac_override,-fowner") if os.geteuid() == 0 else ()


def make_read_only(folder):
    for path in (folder, *folder.rglob("*")):
        path.chmod(0o555 if path.is_dir() else 0o444)


def messages(findings):
    return " ".join(each["message"] if isinstance(each, dict) else each.message for each in findings)
