"""What a calculation tells its user beside the numbers."""

from dataclasses import dataclass, field
from typing import Any

from scaa.spec.findings.record import Finding, Warned, finding


@dataclass
class Remarks(Warned):
    """The one way to collect findings and notes. Each is kept once."""

    notes: list[str] = field(default_factory=list)  # what was used and assumed
    findings: list[Finding] = field(default_factory=list)  # why a number may mislead
    hashes: dict[str, str] = field(default_factory=dict)  # of the files read
    methods: list[str] = field(default_factory=list)  # the notes that the terminal leaves out

    def warn(self, code: str, headline: str, detail: str = "", **about: Any) -> None:
        """Add a new finding. The arguments are those of `finding`."""
        self.add(finding(code, headline, detail, **about))

    def add(self, *findings: Finding) -> None:
        for each in findings:
            if each not in self.findings:
                self.findings.append(each)

    def method(self, text: str) -> None:
        """A note that every such result has."""
        self.note(text)
        self.methods.append(text)

    def note(self, *texts: str) -> None:
        self.notes = list(dict.fromkeys([*self.notes, *texts]))

    def record(self, attrs: dict) -> None:
        """Keep what the table reader said of a file."""
        self.note(*attrs.get("notes", ()))
        if attrs.get("sha256"):
            self.hashes[attrs["source"]] = attrs["sha256"]
