"""Set up a private environment beside this file, and run scaa in it. Needs only Python 3.11+.

python run.py example        fit WIIM and compute its ESBI, into results/wiim
python run.py test           run the quick tests; further arguments go to pytest
python run.py fit wi345      or any other scaa command
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

PROJECT = Path(__file__).resolve().parent
ENVIRONMENT = PROJECT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extras: str) -> None:
    """Does nothing if this pyproject.toml has been installed here with these extras."""
    recipe = (PROJECT / "pyproject.toml").read_bytes() + f"{PROJECT}{extras}".encode()
    done = ENVIRONMENT / f"installed-{hashlib.sha256(recipe).hexdigest()[:16]}"
    if done.exists() and PYTHON.exists():
        return
    print(f"Installing scaa into {ENVIRONMENT}. This takes a few minutes, once.", flush=True)
    if not PYTHON.exists() or subprocess.call([PYTHON, "-c", "import pip"]):
        venv.create(ENVIRONMENT, with_pip=True)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--no-compile", "--editable", f".{extras}"], cwd=PROJECT):
        sys.exit("The installation failed; pip's message is above.")
    done.touch()


def scaa(*arguments: str) -> int:
    return subprocess.call([PYTHON, "-m", "scaa", *arguments])


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"scaa needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if not arguments:
        sys.exit(__doc__)
    if arguments[0] == "test":
        install("[test]")
        workers = str(min(os.cpu_count() or 1, 4))
        pytest = [
            str(PYTHON),
            "-m",
            "pytest",
            "-n",
            workers,
            "--dist",
            "loadfile",
            "-m",
            "not slow",
        ]
        return subprocess.call([*pytest, *arguments[1:]], cwd=PROJECT)
    install("")
    if arguments == ["example"]:
        return scaa("fit", "wiim") or scaa("esbi", "results/wiim") or scaa("report", "results/wiim")
    return scaa(*arguments)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
