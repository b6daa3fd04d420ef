"""The checkout, the command that runs it, and the system's programs."""

import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
COMMAND = (sys.executable, "-P", "-m", "noyse")


def program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed; see scripts/test")
