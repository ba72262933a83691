"""The warnings of results that were saved as text alone, up to the release 1c93da2.

This is the only code that looks inside a message. Its patterns are those releases' wording, and
do not follow today's.
"""

import re

from scaa.spec.findings.catalogue import catalogue
from scaa.spec.findings.record import Finding, finding

_MARK = re.compile(r' If it is right, add under \[checked\]: "(.+) (\w+) ([\d,-]+) \d{6}" = "why"$')
_SENTENCE_END = re.compile(r"(?<!\be\.g)\. (?=[A-Z]|\S+ [a-z])")
_OPENINGS = {
    "Not converged": "not_converged",
    "The fit did not converge": "not_converged",
    "The base fit did not converge": "not_converged",
    "Restarts found": "rival_optimum",
}


def from_text(text: str) -> Finding:
    mark = _MARK.search(text)
    if mark and f"suspect_{mark[2]}" in catalogue():
        runs = [[int(year) for year in run.split("-")] for run in mark[3].split(",")]
        return finding(
            f"suspect_{mark[2]}",
            # The name of the file, which comes before the colon, may hold a full stop.
            *_first_sentence(text, start=max(text.find(": "), 0)),
            setting=re.sub(r"\\(.)", r"\1", mark[1]),
            years=(year for run in runs for year in range(run[0], run[-1] + 1)),
        )
    codes = (code for opening, code in _OPENINGS.items() if text.startswith(opening))
    return finding(next(codes, "earlier_warning"), *_first_sentence(text))


def _first_sentence(text: str, start: int = 0) -> tuple[str, str]:
    end = _SENTENCE_END.search(text, start)
    return (text[: end.start() + 1], text[end.end() :]) if end else (text, "")
