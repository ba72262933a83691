"""Rules of the project as a whole: layers, the public API, and a manual that matches them."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import scaa
from scaa.spec.findings.catalogue import SEVERITIES, catalogue
from tools import findings_reference, settings_reference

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


@pytest.mark.parametrize("tool", [settings_reference, findings_reference])
def test_the_references_are_current(tool):
    assert tool.PAGE.read_text(encoding="utf-8") == tool.page()


def source():
    for file in (ROOT / "scaa").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            yield file.name, node


def test_every_warning_has_a_listed_code_and_every_code_a_warning():
    texts, raised = set(), set()
    for _, node in source():
        if isinstance(node, ast.Constant):
            texts.add(node.value)
        elif isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant):
            name = ast.unparse(node.func)
            if name == "finding" or (
                name.endswith((".warn", ".warn_of_any")) and name != "warnings.warn"
            ):
                raised.add(node.args[0].value)
    assert raised and not raised - set(catalogue())
    # Screening's codes are made from the kind of suspicion.
    assert not [
        x for x in catalogue() if x not in texts and x.removeprefix("suspect_") not in texts
    ]
    assert all(x.severity in SEVERITIES and x.meaning and x.remedy for x in catalogue().values())


def test_only_the_reader_of_earlier_results_looks_inside_a_message():
    """As far as names can show it."""
    is_message = re.compile(
        r"\.(message|headline)$|^(warning|note|message)$|warnings\[\S+\]$"
    ).search
    looking = {"startswith", "endswith", "split", "partition", "removeprefix", "find", "lower"}
    for file, node in source():
        read = []
        if isinstance(node, ast.Attribute) and node.attr in looking:
            read = [node.value]
        elif isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.In | ast.NotIn):
            read = node.comparators
        elif isinstance(node, ast.Subscript):
            read = [node.value]
        elif isinstance(node, ast.Call) and ast.unparse(node.func).startswith("re."):
            read = node.args
        for each in read if file != "earlier.py" else ():
            assert not is_message(ast.unparse(each)), f"{file}, line {node.lineno}"


def test_links_between_pages_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
