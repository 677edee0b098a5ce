"""Where the tests find files and commands."""

import json
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
BIN = Path(sys.executable).parent


def public(name):
    """A file of the public data beside the checkout. The test is skipped without it."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"needs {name} in the folder shared beside the checkout")
    return path


def prototype():
    """The independent prototype's values for the paper's instances."""
    values = json.loads(public("reference.json").read_text())
    return {name: entry for name, entry in values.items() if "clusters" in entry}
