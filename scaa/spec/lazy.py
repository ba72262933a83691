"""pandas, imported at first use. The fit of an ASAP file needs none, and is a tenth shorter."""

from typing import TYPE_CHECKING

from scaa.forms.lazy import LazyModule

if TYPE_CHECKING:
    import pandas as pd
else:
    pd = LazyModule("pandas")

__all__ = ["pd"]
