"""Rules of the project as a whole: layers, the public API, and a manual that matches them."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import scaa
from tools import settings_reference

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
LAYERS = [
    "forms",
    "spec",
    "inputs",
    "io prep screening",
    "model",
    "problem",
    "compiled",
    "extensions",
    "inference",
    "assessment",
    "advice",
    "strains",
    "studies",
    "report",
    "api",
    "cli",
]
ROW = {name: row for row, names in enumerate(LAYERS) for name in names.split()}


def test_imports_run_one_way():
    for file in (ROOT / "scaa").rglob("*.py"):
        own = file.relative_to(ROOT / "scaa").parts[0]
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))) if own in ROW else ():
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "scaa":
                modules = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                for other in modules:
                    assert other == own or ROW[other] < ROW[own], f"{file} imports {node.module}"


def test_no_files_import_each_other_in_a_circle():
    files = {
        ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
        for file in (ROOT / "scaa").rglob("*.py")
    }
    imports = {
        module: {
            name if (name := f"{node.module}.{alias.name}") in files else node.module
            for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
            if isinstance(node, ast.ImportFrom)
            for alias in node.names
        }
        for module, file in files.items()
    }
    assert set(files) <= set(TopologicalSorter(imports).static_order())


@pytest.mark.parametrize("name", scaa.__all__)
def test_every_public_name_loads_and_is_in_the_manual(name):
    assert getattr(scaa, name)
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert name == "__version__" or re.search(rf"(scaa\.|`){name}\b", manual)


def test_the_settings_reference_is_current():
    assert settings_reference.PAGE.read_text(encoding="utf-8") == settings_reference.page()


def test_links_between_pages_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
