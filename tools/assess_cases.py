"""Run `scaa assess` on the ASAP and SAM reference cases in ../shared, smallest first.

A case is at fault if a step fails, or if a warning is about a setting that its files do not give.
The exit status is 1 if any is. The steps are small, unless --full is given.
"""

import argparse
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import scaa
from scaa.spec.findings.saved import findings_of
from scaa.spec.settings.parsing import as_document

SHARED = Path(__file__).resolve().parents[2] / "shared"
REFUSED = ("asap/malformed_mackerel", "sam/refuse_ns_cod_biology")
# One replicate may fail by chance, and a step fails if all its runs do.
SMALLEST = {"peels": 1, "points": 3, "runs": 1, "replicates": 3, "draws": 200}
# These are about what the files hold or lack, and their setting is the remedy.
ABOUT_THE_FILES = ("no_target", "baseline_without_catch", "catch_includes_discards")
# A reader should write no setting that does nothing.
ABOUT_IDLE_SETTINGS = ("no_effect", "advice_setting_idle", "scenario_without_effect")


def cases(shared: Path) -> dict[str, Path]:
    found = {f"asap/{file.parent.name}": file for file in shared.glob("asap/cases/*/asap3.dat")}
    found |= {f"sam/{folder.name}": folder for folder in shared.glob("sam/cases/*")}

    def size(name: str) -> int:
        model = found[name]
        return sum(file.stat().st_size for file in [*model.glob("*.dat")] or [model])

    return {name: found[name] for name in sorted(found, key=size) if name not in REFUSED}


def _keys(document: dict, prefix: str = "") -> Iterator[str]:
    for key, value in document.items():
        yield f"{prefix}{key}"
        if isinstance(value, dict):
            yield from _keys(value, f"{prefix}{key}.")


def faults(folder: Path) -> Iterator[str]:
    """Of the assessment in this folder."""
    fit = scaa.open(folder)
    steps = json.loads((folder / "assessment" / "summary.json").read_bytes())["steps"]
    for name, step in steps.items():
        if step["status"] == "failed":
            yield f"{name} failed: {step['reason']}"
    given = {None, *_keys(as_document(fit.spec.settings)), *fit.labels["estimated"]}
    for file in (folder / "summary.json", *sorted(folder.glob("*/summary.json"))):
        for each in findings_of(json.loads(file.read_bytes())):
            foreign = each.setting not in given and each.code not in ABOUT_THE_FILES
            if foreign or each.code in ABOUT_IDLE_SETTINGS:
                yield f"{file.parent.name} warns of {each.setting} ({each.code}): {each.message}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="such as sam/ns_cod; by default every case")
    parser.add_argument("--shared", type=Path, default=SHARED)
    parser.add_argument("--out", type=Path, default=Path("results", "cases"))
    parser.add_argument("--full", action="store_true", help="use the steps' default sizes")
    given = parser.parse_args()
    models = cases(given.shared)
    if not models or set(given.names) - set(models):
        parser.error(f"the cases in {given.shared} are: {', '.join(models) or 'none'}")
    sizes = [] if given.full else [f"--{key}={value}" for key, value in SMALLEST.items()]
    status = 0
    for name in given.names or models:
        began, out = time.perf_counter(), given.out / name.replace("/", "_")
        command = [sys.executable, "-m", "scaa", "assess", str(models[name]), f"--out={out}"]
        run = subprocess.run([*command, *sizes], capture_output=True, text=True, check=False)
        ended = run.returncode in (0, 3)
        found = list(faults(out)) if ended else [run.stderr.strip()]
        verdict = "AT FAULT" if found else "ok" if run.returncode == 0 else "ok, but does not fit"
        print(f"{name}: {verdict} ({time.perf_counter() - began:.0f} s)", flush=True)
        for fault in found:
            print(f"  {fault}", flush=True)
        status |= bool(found)
    return status


if __name__ == "__main__":
    sys.exit(main())
