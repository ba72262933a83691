"""Names of strains, as different tables spell them."""

import re
from collections.abc import Iterable

from scaa.io.tables.cells import name_key
from scaa.spec.errors import InputError

WILD = "wild"
SENECA = "seneca"


def strain_key(name: object) -> str:
    """The same text for "Seneca", "seneca_lake" and "Seneca Lake strain"."""
    words = re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).casefold())
    return "".join(word for word in words if word not in ("lake", "strain")) or name_key(str(name))


def by_key(names: Iterable[object], where: str) -> dict[str, str]:
    """Key -> name, for names that must all be different strains."""
    found: dict[str, str] = {}
    for name in names:
        if (key := strain_key(name)) in found:
            raise InputError(
                f"{where}: '{found[key]}' and '{name}' are the same strain. Give it once."
            )
        found[key] = str(name)
    return found
