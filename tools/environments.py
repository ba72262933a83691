"""Where the checks on other versions and platforms keep their environments."""

import getpass
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
HOME = Path(tempfile.gettempdir(), f"scaa-checks-{getpass.getuser()}")
NOT_INSTALLED = 77  # an exit status
PATIENCE = 600  # seconds for a step of installing


def make_home() -> None:
    HOME.mkdir(mode=0o700, exist_ok=True)
    if hasattr(os, "geteuid") and HOME.lstat().st_uid != os.geteuid():
        sys.exit(f"{HOME} is another user's. Set TMPDIR to a folder of your own.")


def program(environment: Path, name: str) -> Path:
    return environment / (f"Scripts/{name}.exe" if os.name == "nt" else f"bin/{name}")


def call(*command: str | Path) -> str:
    # The system's certificates, as an agency's proxy needs them.
    variables = {"UV_SYSTEM_CERTS": "1", "UV_PYTHON_DOWNLOADS": "never"} | dict(os.environ)
    options = {"cwd": PROJECT, "env": variables, "timeout": PATIENCE, "stdout": subprocess.PIPE}
    return subprocess.run(command, check=True, text=True, **options).stdout


def find_uv() -> Path:
    if found := shutil.which("uv"):
        return Path(found)
    if not program(HOME / "uv", "uv").exists():
        call(sys.executable, "-m", "venv", HOME / "uv")
        call(program(HOME / "uv", "python"), "-m", "pip", "install", "--quiet", "uv")
    return program(HOME / "uv", "uv")
