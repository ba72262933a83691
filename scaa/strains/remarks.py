"""What a calculation tells its user beside the numbers."""

from dataclasses import dataclass, field


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)  # what was used and assumed
    warnings: list[str] = field(default_factory=list)  # why a number may mislead
    hashes: dict[str, str] = field(default_factory=dict)  # of the files read

    def record(self, attrs: dict) -> None:
        """Keep what the table reader said of a file."""
        self.notes += attrs.get("notes", ())
        if attrs.get("sha256"):
            self.hashes[attrs["source"]] = attrs["sha256"]
