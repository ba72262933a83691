"""The page on extending a model, run as it is printed."""

import re
from pathlib import Path

import pytest

from tests.cli.test_manual import DOCS, run


@pytest.mark.slow
def test_the_page_runs():
    text, names = (DOCS / "do" / "extending.md").read_text(encoding="utf-8"), {}
    for language, block in re.findall(r"```(console|python)\n(.*?)```", text, re.DOTALL):
        if file := re.match(r"# (\w+\.py)\n", block):
            Path(file[1]).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(block, names)
        else:
            assert [
                line for line in re.findall(r"^\$ (.*)", block, re.MULTILINE) if run(line)
            ] == []
    assert names["found"].fun == pytest.approx(names["fit"].objective, abs=1e-4)
    Path("mine.py").unlink()
    assert run("scaa report results/mine") == 0
    report = Path("results/mine/report.html").read_text(encoding="utf-8")
    assert all(word in report for word in ("Your own quantities", "old_fish", "tagging", "mine.py"))
    assert "could not be" not in report
