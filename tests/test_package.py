"""Promises about the package as a whole."""

import ast
import inspect
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pandas as pd
import pytest

import lifedata

PACKAGE = Path(lifedata.__file__).parent

# A module may import from its own layer or a lower one. A new top-level module must take a place here.
LAYERS = [
    {
        "_arrays",
        "_help",
        "_labels",
        "_lazy",
        "_types",
        "_version",
        "_options",
        "_progress",
        "_special",
        "_warnings",
        "errors",
    },
    {"models", "datasets"},
    {"records", "inference"},
    {"analyses", "plan", "systems"},
    {"output"},
    {"accessor", "cli", "dask", "fitted"},
    {"__init__", "__main__"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}
MODULES = sorted(path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py"))

IMPORT_IS_LIGHT = """
import sys
import lifedata

heavy = ["matplotlib", "lifelines", "statsmodels", "dask", "scipy", "formulaic", "openpyxl"]
heavy += ["python_calamine"]
loaded = [name for name in heavy if name in sys.modules]
assert not loaded, loaded
"""

IMPORT_CHANGES_NO_SETTING = """
import os, pickle, warnings
import numpy as np, pandas as pd, scipy.special  # these add warning filters of their own

def settings():
    return {
        "floating-point errors": np.geterr(),
        "special function errors": scipy.special.geterr(),
        "print options": np.get_printoptions(),
        "random state": pickle.dumps(np.random.get_state()),
        "pandas options": repr(pd.options.d),
        "warnings": (list(warnings.filters), warnings.showwarning, warnings.formatwarning),
        "environment": dict(os.environ),
    }

before = settings()
import lifedata
changed = [name for name, value in settings().items() if value != before[name]]
assert not changed, changed
"""


@pytest.mark.parametrize("script", [IMPORT_IS_LIGHT, IMPORT_CHANGES_NO_SETTING], ids=["light", "settings"])
def test_import_has_no_side_effects(script):
    done = subprocess.run([sys.executable, "-c", script], cwd=PACKAGE.parent, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def imported_names(module):
    """The full dotted name of everything that a module imports, inside functions too."""
    package = ".".join(["lifedata", *module.parts[:-1]])
    for node in ast.walk(ast.parse((PACKAGE / module).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{source}.{alias.name}" for alias in node.names)


def layer_of(module):
    return module.parts[0].removesuffix(".py")


def test_imports_point_one_way():
    assert {layer_of(module) for module in MODULES} <= RANK.keys()
    upward = [
        f"{module} imports {name}"
        for module in MODULES
        for name in imported_names(module)
        if name.split(".")[0] == "lifedata"
        and RANK.get(f"{name}.".split(".")[1], RANK["__init__"]) > RANK[layer_of(module)]
    ]
    assert upward == []


def test_inference_takes_arrays_not_frames():
    imports = {
        name for module in MODULES if layer_of(module) == "inference" for name in imported_names(module)
    }
    assert imports
    assert [name for name in imports if name.split(".")[0] == "pandas"] == []


def test_output_never_calls_the_accessor():
    sources = [(PACKAGE / module).read_text("utf-8") for module in MODULES if layer_of(module) == "output"]
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    assert nodes
    assert [node.lineno for node in nodes if isinstance(node, ast.Attribute) and node.attr == "life"] == []


def public_names(module):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public_names(value)
        elif callable(value):
            yield f"{module.__name__}.{name}", value


def test_every_public_name_and_verb_has_an_example():
    verbs = inspect.getmembers(type(pd.DataFrame().life), callable)
    public = dict(public_names(lifedata)) | {f"life.{name}": verb for name, verb in verbs if name[0] != "_"}
    public |= {
        f"Fitted.{name}": own for name, own in inspect.getmembers(lifedata.Fitted, callable) if name[0] != "_"
    }
    assert {"lifedata.datasets.load", "lifedata.DataError", "life.chi2_bounds"} <= public.keys()
    assert [name for name, value in public.items() if ">>> " not in (value.__doc__ or "")] == []
