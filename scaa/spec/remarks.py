"""What a calculation tells its user beside the numbers."""

from dataclasses import dataclass, field


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)  # what was used and assumed
    warnings: list[str] = field(default_factory=list)  # why a number may mislead
    hashes: dict[str, str] = field(default_factory=dict)  # of the files read
    methods: list[str] = field(default_factory=list)  # the notes that the terminal leaves out
    _grave: int = 0  # how many of the first warnings are

    def warn(self, *texts: str) -> None:
        self.warnings = list(dict.fromkeys([*self.warnings, *texts]))

    def warn_gravely(self, text: str) -> None:
        """Of a fault in the result's headline, which goes before the other warnings."""
        if text not in self.warnings:
            self.warnings.insert(self._grave, text)
            self._grave += 1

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
