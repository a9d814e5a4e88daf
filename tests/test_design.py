"""The limits that keep the core open to new parts."""

import ast
from pathlib import Path

import fewlives as fl
from fewlives.models import Model

PACKAGE = Path(fl.__file__).parent


def descendants(kind):
    return {name for each in kind.__subclasses__() for name in (each.__name__, *descendants(each))}


def test_little_outside_the_models_branches_on_a_models_class():
    names, branches = descendants(Model), []
    for path in (each for each in PACKAGE.rglob("*.py") if "models" not in each.relative_to(PACKAGE).parts):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            is_test = isinstance(node, ast.Call) and getattr(node.func, "id", "") in (
                "isinstance",
                "issubclass",
            )
            if is_test and names & {getattr(n, "id", getattr(n, "attr", "")) for n in ast.walk(node.args[1])}:
                branches.append(f"{path.name}:{node.lineno}")
    assert len(branches) <= 10, branches


def test_a_model_shows_few_names():
    assert len([name for name in dir(fl.Weibull()) if not name.startswith("_")]) <= 20
