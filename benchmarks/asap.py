"""`scaa fit` on real ASAP files as a user times it: the whole command, from an installed wheel."""

import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.commands import ROOT, python
from benchmarks.measuring import Bench, Row, seconds

FOLDER = ROOT.parent / "shared" / "asap" / "cases"
CASES = (
    *("atl_herring", "bluefish", "bsb_north", "butterfish"),
    *("gb_haddock", "gom_cod", "pollock", "snema_winter"),
)
# Key -> title, flags and target. They run in this order, on one cache.
RUNS = {
    "asap_first_run": ("Fit without a report, empty cache", ["--no-report"], 3.5),
    "asap_repeat_run": ("The same again", ["--no-report"], 1.5),
    "asap_with_report": ("Again, with the report", [], 3),
}
UNIT = ["-c", "import jax"]


def whole_commands(bench: Bench, cases: tuple[str, ...] = CASES) -> list[Row]:
    files = {case: FOLDER / case / "asap3.dat" for case in cases}
    if absent := [case for case, file in files.items() if not file.is_file()]:
        bench.skipped["asap"] = f"{FOLDER} lacks the ASAP files of {', '.join(absent)}"
        return []
    with tempfile.TemporaryDirectory() as name:
        top = Path(name)
        install = ["-m", "pip", "install", "--no-deps", "--target", str(top / "site"), str(ROOT)]
        python(install, top)
        # Some installers leave the libraries without bytecode. A first command writes all of it.
        run = partial(
            python,
            cwd=top,
            PYTHONPATH=str(top / "site"),
            PYTHONPYCACHEPREFIX=str(top / "bytecode"),
            PYTHONDONTWRITEBYTECODE="",
        )

        def fit(case: str, flags: list[str], folder: Path) -> None:
            where = ["--out", str(folder / "fit"), "--device", bench.device]
            run(["-m", "scaa", "fit", str(files[case]), *where, *flags], folder)

        fit(cases[0], [], top / "untimed")
        times: dict[str, dict[str, dict[str, float]]] = {key: {} for key in RUNS}
        before = seconds(partial(run, UNIT, top))
        for case in cases:
            print(f"  {case}", file=sys.stderr)
            for key, (_, flags, _) in RUNS.items():
                ours = seconds(partial(fit, case, flags, top / case))
                after = seconds(partial(run, UNIT, top))
                unit, before = (before + after) / 2, after
                times[key][case] = {"seconds": ours, "unit": unit, "units": ours / unit}
    rows = []
    for key, (title, _, target) in RUNS.items():
        unit, units = (median(t[part] for t in times[key].values()) for part in ("unit", "units"))
        title = f"{title}: median of {len(cases)} ASAP files, against importing JAX"
        rows.append(Row(title, units * unit, unit, key=key, at_most=target, details=times[key]))
    return rows
