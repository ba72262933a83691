"""Run the quick tests at both ends of the versions that pyproject.toml allows.

python tools/versions.py                    both
python tools/versions.py lowest             each dependency at its lower bound, on Python 3.11
python tools/versions.py newest tests/io    the newest of each, on 3.13; the rest goes to pytest
python tools/versions.py lowest --install   only make the environment

Environments are kept in scaa-checks-USER of the temporary folder, and made again when
pyproject.toml changes. The exit status is 77 if one cannot be installed.
"""

import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

from environments import HOME, NOT_INSTALLED, PROJECT, call, find_uv, make_home, program

ENDS = {"lowest": ("3.11", "lowest-direct"), "newest": ("3.13", "highest")}


def interpreter(version: str) -> str:
    """uv finds any but one of pyenv's that is not selected."""
    root = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    return str(max(root.glob(f"versions/{version}.*/bin/python"), default=version))


def bounds() -> dict[str, str]:
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    listed = [*project["dependencies"], *extras["cluster"], *extras["test"]]
    return dict(each.split(">=") for each in listed if ">=" in each)


def install(end: str) -> dict[str, str]:
    """The versions that are installed. The newest are looked up on every run."""
    (python, resolution), environment, uv = ENDS[end], HOME / end, find_uv()
    done, declared = environment / "installed", json.dumps(bounds())
    is_current = done.exists() and done.read_text(encoding="utf-8") == declared
    if not is_current:
        call(uv, "venv", "--quiet", "--clear", "--python", interpreter(python), environment)
    within = ["--quiet", "--python", str(environment)]
    if end == "newest" or not is_current:
        wanted = ["--requirements", "pyproject.toml", "--extra", "test", "--only-binary", ":all:"]
        call(uv, "pip", "install", *within, *wanted, "--upgrade", "--resolution", resolution)
        done.write_text(declared, encoding="utf-8")
    listed = json.loads(call(uv, "pip", "list", *within, "--format", "json"))
    return {each["name"]: each["version"] for each in listed}


def untried(installed: dict[str, str]) -> list[str]:
    """Lower bounds that another package rules out, so that no test could be run at them."""

    def number(version: str) -> str:
        return re.sub(r"(\.0)+$", "", version)

    return [
        f"{name}>={bound} cannot be met: the lowest that installs is {installed[name]}."
        for name, bound in bounds().items()
        if number(installed[name]) != number(bound)
    ]


def check(end: str, arguments: list[str]) -> int:
    try:
        installed = install(end)
    except (OSError, subprocess.SubprocessError) as error:
        print(f"The {end} versions could not be installed on Python {ENDS[end][0]}: {error}")
        return NOT_INSTALLED
    if arguments == ["--install"]:
        return 0
    versions = ", ".join(f"{name} {installed[name]}" for name in bounds())
    print(f"The {end} versions, on Python {ENDS[end][0]}: {versions}", flush=True)
    if end == "lowest" and (faults := untried(installed)):
        print(*faults, sep="\n")
        return 1
    workers = str(min(os.cpu_count() or 1, 4))
    quick = ["-m", "pytest", "-q", "-n", workers, "--dist", "loadfile", "-m", "not slow"]
    return subprocess.call(
        [program(HOME / end, "python"), *quick, *arguments],
        cwd=PROJECT,
        env=os.environ | {"PYTHONPATH": str(PROJECT)},
    )


def main(arguments: list[str]) -> int:
    make_home()
    if arguments and arguments[0] in ENDS:
        return check(arguments[0], arguments[1:])
    statuses = {check(end, arguments) for end in ENDS}
    return max(statuses - {0, NOT_INSTALLED} or statuses)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
