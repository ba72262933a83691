"""Every input's elasticity at once, against two warm refits for each."""

import statistics

import numpy as np

import scaa
from benchmarks.measuring import Bench, Row, converged, seconds

SAMPLED = 12  # cells that are refitted in each turn


def influence(bench: Bench) -> list[Row]:
    """The refits are timed on a sample of cells, and without working out their limit or ESBI."""
    base, path = bench.base, "mortality.lamprey"
    study = scaa.influence(base)
    table = study.tables["influence"].query("quantity == 'ssb' and value != 0")
    cells = table[table["setting"] == path].nsmallest(SAMPLED, "elasticity")

    def refitted() -> list[float]:
        found = []
        for cell in cells.itertuples():
            ends = []
            for factor in (1.01, 0.99):
                changed = base.spec.table(path)
                changed.loc[cell.year, cell.age] *= factor
                fit = converged(scaa.fit(base.spec.with_tables({path: changed}), start=base))
                ends.append(fit.series("ssb")["estimate"].iloc[-1])
            found.append((ends[0] - ends[1]) / 0.02 / study.summary["values"]["ssb"])
        return found

    if (gap := np.abs(refitted() - cells["elasticity"]).max()) > 1e-3:
        raise RuntimeError(f"Elasticities and refits differ by {gap:.2g}.")
    ours, theirs = [], []
    for _ in range(min(bench.repeats, 3)):
        ours.append(seconds(lambda: scaa.influence(base)))
        theirs.append(seconds(refitted) * len(table) / SAMPLED)
    return [
        Row(
            f"Elasticities to WIIM's {len(table):,} inputs that are not zero; two warm refits each",
            statistics.median(ours),
            statistics.median(theirs),
            key="influence",
            at_least=10,
            details={"ours": ours, "refits": theirs},
        )
    ]
