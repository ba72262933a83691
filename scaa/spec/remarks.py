"""What a calculation tells its user beside the numbers."""

from dataclasses import dataclass, field


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)  # what was used and assumed
    warnings: list[str] = field(default_factory=list)  # why a number may mislead
    hashes: dict[str, str] = field(default_factory=dict)  # of the files read

    def warn(self, *texts: str) -> None:
        self.warnings = list(dict.fromkeys([*self.warnings, *texts]))

    def note(self, *texts: str) -> None:
        self.notes = list(dict.fromkeys([*self.notes, *texts]))

    def record(self, attrs: dict) -> None:
        """Keep what the table reader said of a file."""
        self.note(*attrs.get("notes", ()))
        if attrs.get("sha256"):
            self.hashes[attrs["source"]] = attrs["sha256"]
