"""The results as a document for JSON, and as Markdown."""

import os
import platform
import re
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import scaa
from benchmarks.measuring import Bench, Row
from benchmarks.tmb.runner import r_versions
from scaa.compiled.cache import find_device


def hardware(device: str) -> dict[str, Any]:
    described = Path("/proc/cpuinfo")
    text = described.read_text(encoding="utf-8") if described.exists() else ""
    names = re.findall(r"model name\s*: (.*)", text)
    found = {
        "processor": names[0] if names else platform.processor() or platform.machine(),
        "cores": os.cpu_count(),
        "system": f"{platform.system()} {platform.machine()}",
        "device": find_device(device).device_kind,
    }
    if hasattr(os, "sched_getaffinity"):
        found["cores"] = len(os.sched_getaffinity(0))
    if hasattr(os, "getloadavg"):
        found["memory_gb"] = round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9)
        found["load_before"] = round(os.getloadavg()[0], 2)
    return found


def versions() -> dict[str, str]:
    ours = {"scaa": scaa.__version__, "Python": platform.python_version()}
    ours |= {name: version(name) for name in ("jax", "jaxlib", "numpy", "scipy")}
    return ours | {
        name: text for name, text in r_versions().items() if text and name != "extension"
    }


def document(
    bench: Bench, rows: list[Row], machine: dict[str, Any], agreement: dict[str, float] | None
) -> dict[str, Any]:
    return {
        "ratios": {row.key: row.ratio for row in rows if row.key},
        "agreement": agreement,
        "skipped": bench.skipped,
        "repeats": bench.repeats,
        "hardware": machine,
        "versions": versions(),
        "rows": [{"ratio": row.ratio, "met": row.met, **asdict(row)} for row in rows],
    }


def _figure(value: float | None, unit: str = "") -> str:
    if value is None:
        return ""
    if unit == "s" and value < 1:
        value, unit = 1000 * value, "ms"
    return f"{float(f'{value:.3g}'):g} {unit}".strip()


def _line(row: dict[str, Any]) -> str:
    target = ""
    if row["at_least"] is not None:
        target = f"{row['at_least']:g} or more"
    elif row["at_most"] is not None:
        target = f"{_figure(row['at_most'], row['unit'] if row['ratio'] is None else '')} or less"
    cells = [
        f"`{row['key']}`" if row["key"] else "",
        row["measure"],
        _figure(row["ours"], row["unit"]),
        _figure(row["reference"], row["unit"]),
        _figure(row["ratio"]),
        target,
        {True: "met", False: "**missed**", None: "not measured" if target else ""}[row["met"]],
    ]
    return f"| {' | '.join(cells)} |"


def markdown(results: dict[str, Any]) -> str:
    def pairs(values: dict[str, Any], style: str = "") -> str:
        return ", ".join(
            f"{name.replace('_', ' ')} {each:{style}}" for name, each in values.items()
        )

    lines = [
        "| key | measure | scaa | TMB, or as named | ratio | target | result |",
        "|---|---|--:|--:|--:|---|---|",
        *map(_line, results["rows"]),
        "",
        f"- Hardware: {pairs(results['hardware'])}.",
        f"- Versions: {pairs(results['versions'])}.",
    ]
    if results["agreement"]:
        lines.append(f"- Largest differences from TMB: {pairs(results['agreement'], '.0e')}.")
    lines += [f"- Skipped, {what}: {why}." for what, why in results["skipped"].items()]
    return "\n".join(lines)
