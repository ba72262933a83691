"""The public API: what editors see of it, its docstrings, and the examples in them."""

import ast
import doctest
import inspect
import re
import textwrap
from pathlib import Path

import pytest

import scaa
from scaa.report import figures


def public(is_wanted):
    """By full name. What two modules offer is taken once."""
    found = {}
    for module in (scaa, scaa.prep, scaa.strains, figures):
        for name in module.__all__:
            if is_wanted(member := getattr(module, name)):
                found.setdefault(inspect.unwrap(member), (f"{module.__name__}.{name}", member))
    return dict(found.values())


FUNCTIONS, CLASSES = public(inspect.isfunction), public(inspect.isclass)
METHODS = {
    f"{name}.{key}": method
    for name, owner in CLASSES.items()
    for key, method in vars(owner).items()
    if inspect.isfunction(method)
}
WITH_EXAMPLES = FUNCTIONS | {
    name: member for name, member in (CLASSES | METHODS).items() if ">>> " in (member.__doc__ or "")
}


def section(docstring, title):
    """The indented lines under a heading of a Google-style docstring."""
    found = re.search(rf"^{title}:\n((?:(?:    .*)?\n)*)", f"{docstring}\n", re.MULTILINE)
    return textwrap.dedent(found[1]).strip() if found else ""


def test_editors_see_the_names_that_python_loads():
    tree = ast.parse(Path(scaa.__file__).read_text(encoding="utf-8"))
    block = next(node for node in tree.body if isinstance(node, ast.If))
    seen = {}
    exec(compile(ast.Module(block.body, []), "scaa/__init__.py", "exec"), seen)
    names = {name for name in seen if not name.startswith("_")}
    assert names == set(scaa.__all__) - {"__version__"}
    for name in names:
        assert inspect.unwrap(seen[name]) is inspect.unwrap(getattr(scaa, name)), name


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_gives_the_arguments_the_result_and_an_example(name):
    docstring, signature = inspect.getdoc(FUNCTIONS[name]), inspect.signature(FUNCTIONS[name])
    headings = re.findall(r"^([\w*, ]+?)(?: \(.*\))?:", section(docstring, "Args"), re.MULTILINE)
    described = {word for heading in headings for word in re.findall(r"\w+", heading)}
    assert set(signature.parameters) - described == set()
    assert section(docstring, "Returns") or signature.return_annotation in (None, "None")
    assert ">>> " in section(docstring, "Example")


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_an_example_runs_in_an_empty_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    docstring = inspect.getdoc(WITH_EXAMPLES[name])
    example = doctest.DocTestParser().get_doctest(docstring, {"scaa": scaa}, name, None, None)
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    result = runner.run(example, out=report.append)
    assert result.attempted and not result.failed, "".join(report)
