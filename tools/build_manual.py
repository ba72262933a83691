"""Build the manual as a site:  python tools/build_manual.py [FOLDER]

It goes to `site` by default. Any warning, such as a broken link or anchor, fails the build.
"""

import shutil
import sys
from pathlib import Path

from sphinx.cmd.build import build_main

PROJECT = Path(__file__).resolve().parents[1]


def build(site: Path) -> int:
    strictly = ["--fail-on-warning", "--fresh-env", "--quiet"]
    status = build_main([*strictly, "--conf-dir", str(PROJECT / "docs"), str(PROJECT), str(site)])
    if status == 0:
        print(f"Open {shutil.copy(site / 'README.html', site / 'index.html')}")
    return status


if __name__ == "__main__":
    sys.exit(build(Path(sys.argv[1]) if sys.argv[1:] else PROJECT / "site"))
