"""Slip one row of a catch or an index, refit, and see whether screening names it.

python -m benchmarks.slips [--factor 10] [--back 0] MODEL... prints the counts of
docs/validation.md. A model is anything that `scaa.load` takes.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import scaa

MOVED = 0.2


def suspects(fit: scaa.Fit) -> list[scaa.Finding]:
    return [each for each in fit.findings if each.is_suspect_input]


def fails_input_check(fit: scaa.Fit) -> bool:
    return any(each.at_least("serious") for each in suspects(fit))


def rows_to_slip(fit: scaa.Fit, back: int) -> dict[str, int]:
    """For each table of a catch or an index, the year that is `back` rows before its last."""
    inputs, years = fit.problem.inputs, np.array(fit.spec.years)
    used = {name: data.used_years for name, data in inputs.at_age.items()}
    used |= {name: data.used for name, data in inputs.totals.items()}
    return {
        f"{name}.observed": int(years[flags][-1 - back])
        for name, flags in used.items()
        if f"{name}.observed" in fit.spec.tables and flags.sum() > back
    }


def slipped(spec: scaa.Spec, path: str, year: int, factor: float) -> scaa.Spec:
    table = spec.tables[path]
    values = table.values.copy()
    values[table.rows.index(year)] *= factor
    return spec.with_tables({path: table.with_values(values)})


def last_results(fit: scaa.Fit) -> np.ndarray:
    return np.array([fit.series(name)["estimate"].iloc[-1] for name in ("ssb", "f_report")])


def trials(clean: scaa.Fit, factor: float = 10, back: int = 0) -> pd.DataFrame:
    """Each row is multiplied by the factor, and divided by it.

    A false name is a table and year that only the slipped fit doubts, other than the slipped ones.
    """
    before = {(each.setting, year) for each in suspects(clean) for year in each.years}
    rows = []
    for path, year in rows_to_slip(clean, back).items():
        for times in (factor, 1 / factor):
            fit = scaa.fit(slipped(clean.spec, path, year, times), start=clean)
            places = {(each.setting, at) for each in suspects(fit) for at in each.years}
            right = [each for each in suspects(fit) if each.setting == path and year in each.years]
            ssb, f = last_results(fit) / last_results(clean)
            rows.append(
                {
                    "table": path,
                    "year": year,
                    "times": times,
                    "ssb": ssb,
                    "f": f,
                    "moved": max(abs(ssb - 1), abs(f - 1)) >= MOVED,
                    "named": bool(right),
                    "serious": any(each.at_least("serious") for each in right),
                    "false_names": sorted(places - before - {(path, year)}),
                }
            )
    return pd.DataFrame(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+")
    parser.add_argument("--factor", type=float, default=10)
    parser.add_argument("--back", type=int, default=0, help="rows before the last")
    options = parser.parse_args()
    fits = {model: scaa.fit(scaa.load(model)) for model in options.models}
    table = pd.concat(
        trials(fit, options.factor, options.back).assign(model=Path(model).name)
        for model, fit in fits.items()
    )
    moved, misnamed = table[table["moved"]], table["false_names"].map(bool)
    print(table[table["moved"] & ~table["serious"] | misnamed].round(2).to_string(index=False))
    print(f"Trials: {len(table)}; with a false name: {misnamed.sum()}")
    print(f"Moved the last spawning biomass or F by {MOVED:.0%}: {len(moved)}")
    print(f"Of those, named: {moved['named'].sum()}; as serious: {moved['serious'].sum()}")
    failed = [model for model, fit in fits.items() if fails_input_check(fit)]
    print(f"Clean models that fail the Input check: {len(failed)} of {len(fits)}", *failed)


if __name__ == "__main__":
    main()
