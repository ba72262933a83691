"""`python -m benchmarks`: prints a Markdown table, and writes every time taken as JSON."""

import argparse
import json
import sys
from importlib import import_module
from pathlib import Path

from scaa.spec.errors import InputError

# Key -> "module:function". measuring.py says what such a function takes and gives.
BENCHMARKS = {
    "gradient": "speed:gradient",
    "fit": "speed:fit",
    "first_run": "commands:first_run",
    "repeat_run": "commands:repeat_run",
    "asap": "asap:whole_commands",
    "assess": "assess:assess",
    "refits": "refits:refits",
    "growth": "speed:growth",
    "memory": "commands:memory",
    "batch": "refits:batch",
    "laplace": "laplace:laplace",
    "state_space": "state_space:state_space",
    "influence": "influence:influence",
    "sampling": "sampling:sampling",
}
FAILED, BAD_INPUT = 1, 2


def _options(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description="Time scaa beside TMB.")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the results here")
    parser.add_argument("--device", choices=("cpu", "gpu"), default="cpu", help="where scaa runs")
    parser.add_argument("--only", nargs="+", metavar="KEYS", help=f"of {', '.join(BENCHMARKS)}")
    parser.add_argument("--repeats", type=int, default=7, metavar="N", help="timings in a median")
    options = parser.parse_args(arguments)
    keys = ",".join(options.only or BENCHMARKS).split(",")
    options.only = list(dict.fromkeys(key.strip() for key in keys))
    if unknown := [key for key in options.only if key not in BENCHMARKS]:
        parser.error(f"there is no benchmark '{unknown[0]}'; choose from {', '.join(BENCHMARKS)}")
    if options.repeats < 1:
        parser.error("--repeats must be 1 or more")
    if options.json and (options.json.is_dir() or not options.json.parent.is_dir()):
        parser.error(f"--json {options.json} must name a file in a folder that exists")
    return options


def main(arguments: list[str] | None = None) -> int:
    options = _options(arguments)
    from benchmarks import agreement, measuring, refits, reporting

    try:
        machine = reporting.hardware(options.device)
    except InputError as error:
        print(error, file=sys.stderr)
        return BAD_INPUT
    bench = measuring.Bench(options.device, options.repeats)
    if "gpu" not in refits.devices():
        bench.skipped["GPU"] = "not measured, as JAX has none; --device gpu and batch would use it"
    differences = None
    # The state-space benchmark has a template and a check of its own.
    if bench.has_tmb() and options.only != ["state_space"]:
        print("Checking that TMB agrees; its first compile takes minutes", file=sys.stderr)
        try:
            differences = agreement.differences(bench.base)
            agreement.require_agreement(differences)
        except RuntimeError as error:
            print(f"{error}\nNo time is reported.", file=sys.stderr)
            return FAILED

    rows, status = [], 0
    for key in options.only:
        module, function = f"benchmarks.{BENCHMARKS[key]}".split(":")
        print(f"Measuring {key}", file=sys.stderr)
        # One that fails reports no time, and the minutes spent on the others are not lost.
        try:
            rows += getattr(import_module(module), function)(bench)
        except (RuntimeError, InputError) as error:
            bench.skipped[key], status = f"FAILED: {str(error).rstrip('.')}", FAILED
    results = reporting.document(bench, rows, machine, differences)
    print(reporting.markdown(results))
    if options.json:
        text = json.dumps(results, indent=2, default=lambda value: value.tolist())
        options.json.write_text(text + "\n", encoding="utf-8")
    return status


if __name__ == "__main__":
    sys.exit(main())
