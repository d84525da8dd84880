"""These tests hold the product's source to two rules of style that no linter checks."""

import ast
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("twin", "adapters", "bladetwin", "replay")


@pytest.fixture(scope="module")
def modules():
    paths = [path for package in PACKAGES for path in sorted((ROOT / package).rglob("*.py"))]
    assert {path.relative_to(ROOT).parts[0] for path in paths} == set(PACKAGES)
    return {str(path.relative_to(ROOT)): ast.parse(path.read_bytes()) for path in paths}


def test_no_class_name_is_defined_twice(modules):
    homes = defaultdict(list)
    for path, module in modules.items():
        for node in module.body:
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(path)
    assert homes["TurbineTwin"] == ["twin/twin.py"]
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_every_module_has_a_docstring_whose_first_paragraph_ends_with_a_full_stop(modules):
    openings = {path: (ast.get_docstring(module) or "").partition("\n\n")[0] for path, module in modules.items()}
    assert [path for path, opening in openings.items() if not opening.endswith(".")] == []
