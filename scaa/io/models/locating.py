"""From what a user names to the file or folder of a model."""

from pathlib import Path

from scaa.io.lowestoft.folder import is_lowestoft
from scaa.io.models.shipped import shipped_root
from scaa.io.results.system import long_path
from scaa.spec.errors import InputError, suggest


def shipped_models() -> dict[str, Path]:
    return {path.stem: path for path in sorted((shipped_root() / "models").glob("*.toml"))}


def find_model(model: str | Path) -> Path:
    """A file, a shipped name, or a folder that holds model.toml or Lowestoft files."""
    path, shipped = long_path(model), shipped_models()
    try:
        for candidate in (path, path / "model.toml"):
            if candidate.is_file():
                return candidate
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot look for the model {model}: {error}") from None
    if str(model).lower() in shipped:
        return shipped[str(model).lower()]
    if is_lowestoft(path):
        return path
    raise InputError(
        f"There is no model file '{model}', and no shipped model of that name. "
        + suggest(str(model), shipped)
    )
