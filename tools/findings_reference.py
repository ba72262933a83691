"""Write the list of codes in docs/findings.md from scaa/spec/findings/codes."""

from pathlib import Path

from scaa.spec.findings.catalogue import SEVERITIES, catalogue

PAGE = Path(__file__).resolve().parents[1] / "docs" / "findings.md"
MARKER = "<!-- The rest is written by tools/findings_reference.py. -->\n"
TITLES = {
    "screening": "Suspect input",
    "readers": "Other programs' files",
    "inputs": "Settings and tables",
    "fitting": "The fit",
    "sampling": "MCMC",
    "advice": "Advice and projections",
    "strains": "The RPI and the ESBI",
    "studies": "Studies",
    "results": "Assessments and reports",
    "prep": "Preparing data",
}


def reference() -> str:
    lines = []
    for area in sorted({entry.area for entry in catalogue().values()}, key=list(TITLES).index):
        lines += ["", f"## {TITLES[area]}", ""]
        lines += ["| code | severity | meaning | what to do |", "|---|---|---|---|"]
        entries = [item for item in catalogue().items() if item[1].area == area]
        for code, entry in sorted(entries, key=lambda item: SEVERITIES.index(item[1].severity)):
            lines.append(f"| `{code}` | {entry.severity} | {entry.meaning} | {entry.remedy} |")
    return "\n".join(lines) + "\n"


def page() -> str:
    return PAGE.read_text(encoding="utf-8").partition(MARKER)[0] + MARKER + reference()


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
