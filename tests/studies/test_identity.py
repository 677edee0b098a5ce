"""A change to a user's heuristic changes its key in a study's store, and nothing else does."""

import importlib
import sys
from pathlib import Path

import pytest

from prp_opt.solvers.registry import resolve
from prp_opt.studies.identity import solver_key

TWO = "def a(): return 1\ndef b(): return 2\n"
SOURCES = {
    "a constant": "def mine(i, r): return VALUE",
    "a helper imported in the body": "def mine(i, r):\n from helper import f\n return f()",
    "a repeated member": TWO + "OPS = [a, b, [a, b][VALUE]]\ndef mine(i, r): return OPS",
    "a choice among known functions": TWO + "ALL = [a, b]\nUSE = ALL[VALUE]\ndef mine(i, r): return ALL, USE",
    "a method with slots": "class H:\n __slots__ = ()\n def __call__(self, i, r): return VALUE\nmine = H()",
    "a slot": "class H:\n __slots__ = ('v',)\n def __call__(self, i, r): pass\nmine = H()\nmine.v = VALUE",
    "a cached property": (
        "import functools\nclass H:\n @functools.cached_property\n def v(self): return VALUE\n"
        "def mine(i, r): return H().v"
    ),
}


@pytest.mark.parametrize("change", SOURCES)
def test_keys_follow_the_code(change, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    keys = []
    for value in "001":
        Path("prp_opt_mine.py").write_text(SOURCES[change].replace("VALUE", value))
        Path("helper.py").write_text(f"def f(): return {value}")
        importlib.invalidate_caches()
        keys.append(solver_key(resolve("prp_opt_mine:mine")))
        for name in ("prp_opt_mine", "helper"):
            sys.modules.pop(name, None)
    assert keys[0] == keys[1] != keys[2]
