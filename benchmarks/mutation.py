"""How many deliberate faults the tests catch: python benchmarks/mutation.py [--seed 1] [--mutants 150]

A copy of the checkout is tested once to learn which tests reach each line. Each mutant then meets those
tests, the quickest first, until one fails. It needs the extras `test` and `dev`, and a system that forks.
"""

import argparse
import ast
import contextlib
import importlib
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parents[1]
TARGETS = ("analyses", "plan", "systems", "output", "dask.py", "cli")
# A mutant that outlasts this many seconds of tests counts as missed, though a slower test might catch it.
BUDGET = 20
PRELOADED = ("pandas", "scipy.stats", "matplotlib.pyplot", "lifelines", "formulaic", "dask.dataframe")
SWAPS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.FloorDiv: ast.Mult,
    ast.Pow: ast.Mult,
    ast.BitAnd: ast.BitOr,
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.Lt: ast.GtE,
    ast.LtE: ast.Gt,
    ast.Gt: ast.LtE,
    ast.GtE: ast.Lt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
}
PAIRS = (
    "min max; minimum maximum; argmin argmax; any all; low high; lower upper; has_lower has_upper; good bad"
)
TWINS = {one: other for pair in map(str.split, PAIRS.split(";")) for one, other in (pair, pair[::-1])}
# Only the look of a picture depends on these.
LOOKS = {"fontsize", "alpha", "linewidth", "markersize", "zorder", "figsize", "frameon", "bbox_to_anchor"}


@dataclass(frozen=True)
class Mutant:
    file: str
    line: int
    before: str
    after: str
    span: tuple[int, int]  # in the file's bytes


def changed(node: ast.AST) -> ast.AST | None:
    match node:
        case ast.BinOp(left, op, right) if type(op) in SWAPS:
            return ast.BinOp(left, SWAPS[type(op)](), right)
        case ast.BoolOp(op, values):
            return ast.BoolOp(SWAPS[type(op)](), values)
        case ast.Compare(left, [op, *more], right) if type(op) in SWAPS:
            return ast.Compare(left, [SWAPS[type(op)](), *more], right)
        case ast.UnaryOp(ast.USub() | ast.Not() | ast.Invert(), operand):
            return operand
        case ast.Constant(bool(value)):
            return ast.Constant(not value)
        case ast.Constant(int(value) | float(value)):
            return ast.Constant(value + 1 if isinstance(value, int) or not value else 2 * value)
        case ast.Attribute(value, name, ast.Load()) if name in TWINS:
            return ast.Attribute(value, TWINS[name])
        case ast.Call(ast.Name("min" | "max" | "any" | "all" as name), arguments, keywords):
            return ast.Call(ast.Name(TWINS[name]), arguments, keywords)
    return None


def working_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """Without messages, annotations, decorators and the styling of plots."""
    if isinstance(node, ast.Raise | ast.JoinedStr | ast.Assert) or getattr(node, "arg", None) in LOOKS:
        return
    yield node
    for field, value in ast.iter_fields(node):
        if field not in ("annotation", "returns", "decorator_list"):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST):
                    yield from working_nodes(child)


def all_mutants(root: Path) -> Iterator[Mutant]:
    for path in sorted((root / "lifedata").rglob("*.py")):
        if path.relative_to(root).parts[1] in TARGETS:
            source = path.read_bytes()
            starts = [0, 0]
            for line in source.splitlines(keepends=True):
                starts.append(starts[-1] + len(line))
            for node in working_nodes(ast.parse(source)):
                if (other := changed(node)) is not None:
                    span = (
                        starts[node.lineno] + node.col_offset,
                        starts[node.end_lineno] + node.end_col_offset,
                    )
                    yield Mutant(
                        str(path.relative_to(root)), node.lineno, ast.unparse(node), ast.unparse(other), span
                    )


def tests_by_line(copy: Path, workers: int) -> tuple[dict[str, dict[int, set[str]]], dict[str, float]]:
    """The tests that reach each line of each file, and the seconds that each test takes."""
    import coverage

    if not (copy / "times.xml").exists():
        options = [
            "--cov=lifedata",
            "--cov-context=test",
            "--cov-report=",
            "--junitxml=times.xml",
            f"-n{workers}",
        ]
        environment = os.environ | {"PYTHONPATH": str(copy)}
        subprocess.run(
            [sys.executable, "-m", "pytest", "-q", *options], cwd=copy, env=environment, check=False
        )
    data, reached = coverage.CoverageData(copy / ".coverage"), {}
    data.read()
    for file in data.measured_files():
        lines = data.contexts_by_lineno(file).items()
        own = {line: {name.rpartition("|")[0] for name in names if name} for line, names in lines}
        reached[str(Path(file).relative_to(copy))] = own
    seconds = defaultdict(float)
    for case in ElementTree.parse(copy / "times.xml").iter("testcase"):
        name = f"{case.get('classname').replace('.', '/')}.py::{case.get('name')}"
        # A test that fails with no mutant would seem to catch them all.
        seconds[name] = float(case.get("time")) if case.find("failure") is None else 2 * BUDGET
    return reached, seconds


class InOrder:
    """A pytest plugin that keeps the chosen tests."""

    def __init__(self, names: list[str]) -> None:
        self.places = {name: place for place, name in enumerate(names)}

    def pytest_collection_modifyitems(self, items: list) -> None:
        items[:] = sorted(
            (own for own in items if own.nodeid in self.places), key=lambda own: self.places[own.nodeid]
        )


def meet_tests(mutant: Mutant, tests: list[str], copy: Path, folder: Path) -> None:
    """In a forked process, whose exit status is 0 if every test passes."""
    import resource

    import pytest

    shutil.copytree(copy, folder, ignore=shutil.ignore_patterns(".*", "*.xml", "notebooks"))
    source = (folder / mutant.file).read_bytes()
    (folder / mutant.file).write_bytes(
        source[: mutant.span[0]] + f"({mutant.after})".encode() + source[mutant.span[1] :]
    )
    os.chdir(folder)
    sys.path.insert(0, str(folder))
    os.environ["PYTHONPATH"] = str(folder)
    resource.setrlimit(resource.RLIMIT_AS, (8 << 30, 8 << 30))
    signal.alarm(5 * BUDGET)  # a test that now hangs has caught it
    files = list(dict.fromkeys(name.partition("::")[0] for name in tests))
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        os.dup2(nowhere.fileno(), 2)
        options = ["-xq", "--tb=no", "-p", "no:cacheprovider", f"--basetemp={folder / 'scratch'}"]
        os._exit(int(pytest.main([*options, *files], [InOrder(tests)])))


def chosen_tests(mutant: Mutant, reached: dict[int, set[str]], seconds: dict[str, float]) -> list[str]:
    """A line that runs only on import, such as a constant, meets every test of its file."""
    names = reached.get(mutant.line) or set().union(*reached.values())
    tests, total = [], 0.0
    for name in sorted(names, key=lambda name: (seconds[name], name)):
        if (total := total + seconds[name]) > BUDGET:
            break
        tests.append(name)
    return tests


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--mutants", type=int, default=150)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--copy", type=Path, help="keep the tested copy here, and use it again if it exists")
    options = parser.parse_args()
    os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "agg"}
    with tempfile.TemporaryDirectory() as scratch:
        copy = (options.copy or Path(scratch) / "copy").resolve()
        if not copy.exists():
            shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__"))
        reached, seconds = tests_by_line(copy, options.workers)
        every = list(all_mutants(copy))
        waiting, running, missed = random.Random(options.seed).sample(every, options.mutants), {}, 0
        for name in PRELOADED:
            with contextlib.suppress(ImportError):
                importlib.import_module(name)
        while waiting or running:
            if waiting and len(running) < options.workers:
                mutant, folder = waiting.pop(), Path(scratch) / str(len(waiting))
                tests = chosen_tests(mutant, reached.get(mutant.file, {}), seconds)
                if not (child := os.fork()):
                    meet_tests(mutant, tests, copy, folder) if tests else os._exit(0)
                running[child] = mutant, folder
                continue
            child, status = os.wait()
            mutant, folder = running.pop(child)
            shutil.rmtree(folder, ignore_errors=True)
            if os.waitstatus_to_exitcode(status) in (0, 5):  # 5: no test was run
                missed += 1
                print(
                    f"missed {mutant.file}:{mutant.line}: {mutant.before[:70]} -> {mutant.after[:70]}",
                    flush=True,
                )
    print(f"Caught {options.mutants - missed} of {options.mutants} mutants, drawn from {len(every):,}.")


if __name__ == "__main__":
    main()
