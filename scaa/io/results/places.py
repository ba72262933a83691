"""Where results go when no folder is given."""

import os
from pathlib import Path


def default_out(model: str, suffix: str = "") -> Path:
    """results/NAME, or results/NAME-SUFFIX. A file with a stock name takes its folder's."""
    from scaa.io.results.writing import safe_name

    path = Path(os.path.abspath(model))
    if os.path.isdir(path):  # a full stop in its name starts no extension: wiim.2024
        name = path.name
    else:
        name = path.parent.name if path.stem.lower() in ("model", "asap3", "index") else path.stem
    return Path("results") / safe_name(f"{name}-{suffix}" if suffix else name or "model")
