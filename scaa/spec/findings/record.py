"""One warning. Code chooses among warnings by their fields, and never by their words."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from scaa.spec.findings.catalogue import SEVERITIES, WARNING, catalogue


@dataclass(frozen=True)
class Finding:
    """A warning, as a record. docs/findings.md lists the codes and what to do about each.

    Attributes:
        code: The kind of warning, by which a script can choose it.
        severity: "error", "serious", "warning" or "minor".
        message: The whole text, as it stands among a result's `warnings`.
        headline: The start of the message, in whole sentences that can be read alone.
        setting: The dotted key that it concerns, if it concerns one.
        years: The years that it concerns. Empty if it concerns none, or all.
        ages: The ages that it concerns, likewise.

    Example:
        >>> found = scaa.check("wiim")
        >>> [each.message for each in found.findings] == found.warnings
        True
    """

    code: str
    severity: str
    message: str
    headline: str
    setting: str | None = None
    years: tuple[int, ...] = ()
    ages: tuple[int, ...] = ()

    @property
    def rank(self) -> int:
        """0 for the most severe."""
        return SEVERITIES.index(self.severity)

    def at_least(self, severity: str) -> bool:
        """Compare its severity with another.

        Args:
            severity: "error", "serious", "warning" or "minor".

        Returns:
            Whether the finding is as severe as that, or more.

        Example:
            >>> made_up = scaa.Finding("on_bound", "warning", "On a bound.", "On a bound.")
            >>> made_up.at_least("minor"), made_up.at_least("serious")
            (True, False)
        """
        return self.rank <= SEVERITIES.index(severity)

    @property
    def is_suspect_input(self) -> bool:
        """Screening found it, so that it names values to check."""
        entry = catalogue().get(self.code)
        return entry is not None and entry.area == "screening"

    def after(self, words: str) -> "Finding":
        """Put words in front of its message and its headline.

        Args:
            words: They say where the finding arose.

        Returns:
            A new finding.

        Example:
            >>> made_up = scaa.Finding("on_bound", "warning", "On a bound.", "On a bound.")
            >>> made_up.after("Run 3:").message
            'Run 3: On a bound.'
        """
        return replace(self, message=f"{words} {self.message}", headline=f"{words} {self.headline}")

    def to_document(self) -> dict[str, Any]:
        """Give the finding as plain values.

        Returns:
            Its entry among the `findings` of summary.json.

        Example:
            >>> made_up = scaa.Finding("on_bound", "warning", "On a bound.", "On a bound.")
            >>> made_up.to_document()["code"]
            'on_bound'
        """
        return vars(self) | {"years": list(self.years), "ages": list(self.ages)}

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> "Finding":
        """Make a finding from plain values.

        Args:
            document: An entry among the `findings` of summary.json.

        Returns:
            The finding.

        Example:
            >>> made_up = scaa.Finding("on_bound", "warning", "On a bound.", "On a bound.")
            >>> scaa.Finding.from_document(made_up.to_document()) == made_up
            True
        """
        texts = (document[key] for key in ("code", "severity", "message", "headline", "setting"))
        code, severity, message, headline, setting = texts
        years, ages = tuple(document["years"]), tuple(document["ages"])
        return cls(code, severity, message, headline, setting, years, ages)


def finding(
    code: str,
    headline: str,
    detail: str = "",
    *,
    setting: str | None = None,
    years: Iterable[int] = (),
    ages: Iterable[int] = (),
    severity: str | None = None,
) -> Finding:
    """The message is the headline and then the detail. The severity is the code's, if not given."""
    usual = catalogue()[code].severity
    message = f"{headline} {detail}" if detail else headline
    years, ages = (tuple(sorted({int(each) for each in labels})) for labels in (years, ages))
    return Finding(code, severity or usual, message, headline, setting, years, ages)


def messages(findings: Iterable[Finding]) -> list[str]:
    return [each.message for each in findings]


def headlines(findings: Iterable[Finding]) -> list[str]:
    """What goes with a figure wherever it is quoted: all but the minor, the most severe first."""
    chosen = (each for each in gravest_first(findings) if each.at_least(WARNING))
    return list(dict.fromkeys(each.headline for each in chosen))


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    """Each message once. Those of one severity keep their order."""
    unique: dict[str, Finding] = {}
    for each in findings:
        unique.setdefault(each.message, each)
    return sorted(unique.values(), key=lambda each: each.rank)


def with_those_of_the_fit(own: Iterable[Finding], of_the_fit: Iterable[Finding]) -> list[Finding]:
    """Bad input may be the cause of a result's own findings, and so comes before them."""
    inherited = list(of_the_fit)
    return gravest_first([*(each for each in inherited if each.is_suspect_input), *own, *inherited])


class Warned:
    """Anything that has `findings`, and so has their texts."""

    @property
    def warnings(self) -> list[str]:
        return messages(self.findings)  # type: ignore[attr-defined]
