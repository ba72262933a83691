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
        if path.suffix.lower() == ".cfg" and not any(path.parent.glob("*.[dD][aA][tT]")):
            # Many stocks keep theirs in a folder of one name, such as conf.
            above = path.parent.parent if name == path.parent.name else path.parent
            name = f"{above.name}-{name}"
    return Path("results") / safe_name(f"{name}-{suffix}" if suffix else name or "model")
