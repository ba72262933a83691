"""Sphinx's settings for the manual's site. `python tools/build_manual.py` builds it.

The source folder is the repository, so a relative link means the same in the Markdown files and
on the site. What only the site needs, its menu and the docstrings, is added to the pages here.
"""

import re
from pathlib import Path

from scaa import __version__

project = "scaa"
release = __version__
copyright = "the scaa developers"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = [
    "README.md",
    "CONTRIBUTING.md",
    "docs/**",
    "benchmarks/*.md",
    "data/lake_*/*.md",
]
myst_heading_anchors = 3
myst_enable_extensions = ["html_image"]
highlight_language = "text"
smartquotes = False  # they would turn the -- of a flag into a dash
default_role = "literal"  # so that `name` in a docstring is code, as in Markdown
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "imported-members": True, "inherited-members": True}

html_theme = "furo"
html_title = f"scaa {release}"
html_copy_source = False

PUBLIC_MODULES = ["scaa", "scaa.prep", "scaa.strains", "scaa.report.figures"]
PUBLIC_MEMBERS = Path(__file__).with_name("outputs.md").read_text(encoding="utf-8")


def menu(readme):
    """A hidden table of contents for each of the README's tables of pages."""
    manual = readme.partition("## Manual")[2]
    parts = re.findall(r"^\| (\w[\w ]*) \| \|\n((?:\|.*\n)+)", manual, re.MULTILINE)
    parts.append(("Data", "(data/lake_michigan/README.md)"))
    for caption, rows in parts:
        pages = "\n".join(re.findall(r"\(([\w/-]+)\.md\)", rows))
        yield f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def docstrings():
    for module in PUBLIC_MODULES:
        yield f"\n## {module}\n\n```{{eval-rst}}\n.. automodule:: {module}\n```\n"


def complete_page(app, name, source):
    if name == root_doc:
        source[0] += "".join(menu(source[0]))
    elif name == "docs/python":
        source[0] += "".join(docstrings())


def is_internal(app, kind, name, member, skip, options):
    """Of a class's members, the reference has only those that outputs.md names."""
    if kind in ("class", "exception") and not re.search(rf"`(\w+\.)?{name}[`(]", PUBLIC_MEMBERS):
        return True
    return None


def setup(app):
    app.connect("source-read", complete_page)
    app.connect("autodoc-skip-member", is_internal)
