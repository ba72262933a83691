"""Which file of a folder serves each role. No choice between two is made in silence."""

import re
from functools import cached_property
from pathlib import Path

from scaa.io.lowestoft.index import is_index, listed_files, read_index
from scaa.io.lowestoft.listing import PLAIN, Files, Listing, listed
from scaa.io.lowestoft.names import (
    CONTENTS,
    REQUIRED,
    SET_SIZE,
    VPA_NAMES,
    Name,
    has_tag_columns,
    is_biomass_index,
    looks_like,
    stem,
)
from scaa.spec.errors import Collector, InputError

_FLEETS = re.compile(r"_\d{5}|_sum(_\d{5})?")


class Choice:
    """One file for each role. The catch comes first, and the others are those named like it."""

    def __init__(self, listing: Listing, files: Files, errors: Collector) -> None:
        self.listing, self.names, self.files = listing, listing.names, files
        self.errors = errors

    def make(self, chosen: Path | None, as_data: bool) -> None:
        files, indexes = self.files, self.listing.indexes
        self._refuse_what_is_lacking(chosen)
        # Without those fleets, model.cfg would seem to have too many rows.
        self.errors.stop()
        role = self._role_of(chosen, as_data) if chosen else None
        start = chosen if role in ("index", "cn", "ln") else self._start(indexes, chosen)
        if start in indexes or role == "index":
            index = read_index(start or Path())
            files.tables, files.index, files.unread = dict(index.files), start, index.others
            files.remarks.add(*index.findings)
        elif start:
            files.tables[self.names[start].role] = start
        if chosen and role and role != "index":
            files.tables[role] = chosen
        catch = files.tables.get("cn") or files.tables.get("ln")
        like = self.names.get(catch or Path()) or self._commonest()
        optional = {name.role for name in self.names.values()} - {"tag", *REQUIRED}
        for each in [*REQUIRED[bool(catch) :], *sorted(optional)]:
            if each not in files.tables:
                self.errors.call(self._fill, each, like)
        if len(self.sets) > 1:
            files.label = " ".join(like.affixes).strip(" _-.")
        is_asked_for = role == "index" or chosen in self.sets.values()
        self._account_for_the_rest(indexes, is_asked_for)

    def _commonest(self) -> Name:
        return max(
            self.names.values(), key=lambda name: name.n_alike, default=Name("", PLAIN, True)
        )

    def _refuse_what_is_lacking(self, chosen: Path | None) -> None:
        """SAM reads these along with the rest, so a fit without them would be of other data."""
        own = self.names.get(chosen or Path())
        sets = [own] if own else [self.names[path] for path in self.listing.of("cn", "ln")]
        of_stocks = {self.names[path].affixes for path in self.listing.of("nm")}  # no fleet has M
        names = {
            path: name
            for path, name in self.names.items()
            if name.affixes[0] in ("", *(each.affixes[0] for each in sets))
            and not (name.affixes[1] and name.affixes in of_stocks)
        }
        fleets = [
            path
            for path, name in names.items()
            if name.role in ("cn", "cw", "lf", "lw", "dw") and _FLEETS.fullmatch(name.affixes[1])
        ]
        if any(
            not name.affixes[1] and "_00001" not in x.name
            for x, name in names.items()
            if name.role == "cn"
        ):
            fleets += [
                x for x in self.listing.of("cn") if x in names and stem(x).endswith("cn_00001")
            ]
        if fleets:
            self.errors.add(
                f"{self.listing.folder} has {listed(sorted(fleets))}, which SAM reads as further "
                "catch fleets or their sum. scaa lacks that. Give the whole catch as cn.dat, and "
                "move the fleets' files away."
            )
        affixes = (PLAIN, *(each.affixes for each in sets))
        tags = [path for path in self.listing.of("tag") if self.names[path].affixes in affixes]
        if tags := tags or list(filter(has_tag_columns, self.listing.files)):
            self.errors.add(
                f"{self.listing.folder} has {listed(tags)}: tag data, which SAM fits and scaa "
                "lacks. To fit without the tags, move them away, and take their row out of each "
                "setting of model.cfg."
            )

    @cached_property
    def sets(self) -> dict[tuple[str, str], Path]:
        """The catch of each set, by its affixes. Landings are one where the set has no other."""
        catches = [*self.listing.of("ln"), *self.listing.of("cn")]
        return {self.names[x].affixes: x for x in catches if self.names[x].n_alike >= SET_SIZE}

    def _start(self, indexes: list[Path], chosen: Path | None) -> Path | None:
        """The index or the catch of the only set. SAM's own names come first, as they do in SAM."""
        catches = self.listing.of("cn", "ln")
        if chosen in self.names and (own := self.sets.get(self.names[chosen].affixes)):
            return own
        options = [x for x in catches if self.names[x][:3] == ("cn", PLAIN, True)]
        if not options:
            named = {file for path in indexes for file in listed_files(path)}
            known = {self.names[path].affixes for path in catches if path in named}
            rest = [x for x in self.listing.of("cn") if self.names[x].affixes in self.sets]
            rest = list(dict.fromkeys([*rest, *self.sets.values()]))
            options = indexes + [path for path in rest if self.names[path].affixes not in known]
        fleets = ""
        if not options:
            options = list(filter(looks_like, self.listing.of("cn") or catches))
            fleets = " If they are fleets, give their sum: scaa lacks further catch fleets."
        if len(options) > 1:
            raise InputError(
                f"{self.listing.folder} has more than one catch or index file: {listed(options)}. "
                f"Give the one that is meant in place of the folder, as in {options[0]}.{fleets}"
            )
        return options[0] if options else None

    def _role(self, path: Path) -> str | None:
        """Of a file that is laid out as its role needs."""
        kind, name = looks_like(path), self.names.get(path)
        return "survey" if kind == "survey" else name.role if kind and name else None

    def _role_of(self, chosen: Path, as_data: bool) -> str:
        """One table stands for its set only to tell it from another."""
        if is_index(chosen):
            return "index"
        role = self._role(chosen)
        candidates = [path for path in self.listing.files if self._role(path) == role]
        if not role or not (
            as_data or len(candidates + self.listing.indexes) > 1 or len(self.sets) > 1
        ):
            raise InputError(f"{chosen} is one of a stock's Lowestoft files. Give their folder.")
        return role

    def _fill(self, role: str, like: Name) -> None:
        paths, folder = self.listing.of(role), self.listing.folder
        paths = [path for path in paths if path not in self.files.tables.values()]
        alike = [path for path in paths if self.names[path].affixes == like.affixes]
        best = (
            [path for path in alike if self.names[path].is_sams == like.is_sams]
            or alike
            or [path for path in paths if self.names[path].affixes == self._shared(like)]
        )
        is_guess = not best and role in REQUIRED
        if is_guess:
            of_sets = set(self.sets) - {like.affixes}
            kind, paths = ("survey", self.listing.files) if role == "survey" else ("table", paths)
            paths = [x for x in paths if self.names.get(x, like).affixes not in of_sets]
            best = [path for path in paths if looks_like(path) == kind]
        if role in REQUIRED and not best:
            word = role if like.is_sams else VPA_NAMES[role][0]
            name = word.join(like.affixes) + (".dat" if like.is_sams else ".txt")
            raise InputError(f"{folder} has no {name} ({CONTENTS[role]}). Add it.")
        what = CONTENTS.get(role, "a fleet's weights")
        if len(best) > 1:
            raise InputError(
                f"{folder} has {listed(best)} for {what}. Keep one, or give the one that is meant "
                f"in place of the folder, as in {best[0]}."
            )
        if best:
            self.files.tables[role] = best[0]
        if is_guess:
            self.files.remarks.warn(
                "file_role_in_doubt",
                f"{best[0].name} is read as {what}, since no file is named like the others.",
            )

    def _shared(self, like: Name) -> tuple[str, str] | None:
        """The affixes of files that serve a catch that is named otherwise."""
        if like.n_alike < SET_SIZE and len(self.sets) < 2:
            return self._commonest().affixes
        return None if PLAIN in self.sets else PLAIN

    def _account_for_the_rest(self, indexes: list[Path], is_asked_for: bool) -> None:
        files, used = self.files, {*self.files.tables.values(), self.files.index}
        candidates: dict[str, list[Path]] = {}
        for path in (path for path in self.listing.files if path not in used):
            # SAM takes any name that ends so for a catch fleet.
            role = "cn" if stem(path).endswith("cn") and looks_like(path) else self._role(path)
            if role or (path in indexes and not self._lists_the_same(path)):
                candidates.setdefault(role or "index", []).append(path)
            elif is_biomass_index(path):
                files.remarks.warn(
                    "files_passed_over",
                    f"{path.name} holds an index of biomass, and is left out of the fit.",
                    "To fit it, add it to the file of surveys as a series with the ages -1 -1.",
                )
            elif path.suffix:
                files.unread.append(path.name)
        if not candidates:
            return
        taken = [files.tables[role] for role in candidates if role in files.tables]
        files.remarks.warn(
            "files_passed_over",
            f"Files that could also be this model's input are left out: "
            f"{listed(path for paths in candidates.values() for path in paths)}.",
            (f"In their place, scaa read {listed(taken)}. " if taken else "")
            + "To use another, give that file in place of the folder.",
            severity="minor" if is_asked_for else None,
        )

    def _lists_the_same(self, path: Path) -> bool:
        try:
            index = read_index(path)
        except InputError:
            return False
        return set(index.files.values()) <= set(self.files.tables.values())
