"""Where the models and tables that come with the package are."""

from pathlib import Path


def shipped_root() -> Path:
    """The folder that holds `models/` and `data/`: inside a wheel, or the top of a checkout."""
    package = Path(__file__).resolve().parents[2]
    checkout = package.parent
    return checkout if (checkout / "models" / "wiim.toml").is_file() else package / "shipped"


def lake_michigan_table(name: str) -> Path:
    """The path of one of the published Lake Michigan tables."""
    return shipped_root() / "data" / "lake_michigan" / name
