"""The published Lake Michigan tables."""

from pathlib import Path

import pandas as pd

DATA = Path(__file__).parents[2] / "data" / "lake_michigan"
WI345_GROWTH = pd.DataFrame({"estimate": {"linf": 853, "k": 0.2195, "t0": 0.6037}})


def table(name):
    return pd.read_csv(DATA / f"{name}.csv", index_col=0)
