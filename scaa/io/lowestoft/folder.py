"""Finding a stock's files among those of a folder. No choice between two is made in silence."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

from scaa.io.lowestoft.index import is_index, listed_files, read_index
from scaa.io.lowestoft.names import (
    A_SET,
    CONTENTS,
    REQUIRED,
    VPA_NAMES,
    Name,
    looks_like,
    may_hold_data,
    read_names,
)
from scaa.spec.errors import Collector, InputError
from scaa.spec.remarks import Remarks

PLAIN = ("", "")
MAX_FILES = 2000  # of those in one folder that may hold data
_FLEETS = re.compile(r"_\d{5}|_sum(_\d{5})?")


@dataclass
class Files:
    folder: Path
    tables: dict[str, Path]  # by role
    configuration: Path | None = None
    index: Path | None = None
    label: str = ""  # what tells this set from others in its folder
    unread: list[str] = field(default_factory=list)  # files that hold no input of the model
    remarks: Remarks = field(default_factory=Remarks)


def entries(folder: Path) -> list[Path]:
    try:
        return [folder / name for name in sorted(os.listdir(folder))]
    except (OSError, ValueError):
        return []


def part(folder: Path, name: str) -> list[Path]:
    """Runs from stockassessment.org keep their tables in data/ and model.cfg in conf/."""
    return [path for path in entries(folder) if path.name.lower() == name]


def listed(paths: Iterable[Path | str], most: int = 12) -> str:
    names = [path if isinstance(path, str) else path.name for path in paths]
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def is_configuration(path: Path) -> bool:
    return path.name.lower().endswith((".cfg", ".cfg.txt")) and os.path.isfile(path)


def _is_usual(path: Path) -> bool:
    return path.name.lower() in ("model.cfg", "model.cfg.txt")


class Listing:
    """The files of one folder that may hold data."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        files = (path for path in entries(folder) if may_hold_data(path) and os.path.isfile(path))
        self.files = list(islice(files, MAX_FILES + 1))
        self.names = read_names(self.files)

    def of(self, *roles: str) -> list[Path]:
        return [path for path, name in self.names.items() if name.role in roles]

    @cached_property
    def indexes(self) -> list[Path]:
        return [path for path in self.files if path not in self.names and is_index(path)]

    @property
    def has_tables(self) -> bool:
        for path in self.of(*CONTENTS):
            name = self.names[path]
            if name.fellows >= A_SET or (name.affixes == PLAIN and name.is_sams):
                return True
        return any(map(looks_like, self.of("cn", "ln"))) or bool(self.indexes)


def _listings(folder: Path) -> list[Listing]:
    """Of the folder, its data/, and the places where a TAF repository keeps its input."""
    boots = [*part(folder, "boot"), *part(folder, "bootstrap")]
    parents = [folder, *boots, *(path for boot in boots for path in part(boot, "initial"))]
    places = [folder, *(path for parent in parents for path in part(parent, "data"))]
    listings = [each for each in map(Listing, places) if each.has_tables]
    return sorted(listings, key=lambda each: not each.of("cn", "ln"))


def _tables_in(folder: Path) -> Listing | None:
    return next(iter(_listings(folder)), None)


def is_lowestoft(path: Path) -> bool:
    """A configuration, an index file, one of a set's tables, or a folder with any of these."""
    if not os.path.isfile(path):
        return any(map(_is_usual, entries(path))) or _tables_in(path) is not None
    if is_configuration(path) or is_index(path):
        return True
    return may_hold_data(path) and bool(looks_like(path)) and Listing(path.parent).has_tables


def find_files(path: Path, data: Path | None, errors: Collector) -> Files:
    """`path` is any that `is_lowestoft` takes. With `data`, it is only the configuration.

    What is absent goes to `errors`, so that the files that are there can still be read.
    """
    if data is not None and not is_configuration(path) and (path.is_file() or _tables_in(path)):
        raise InputError(
            f"{path} has Lowestoft files, which are its own data. Leave out --data, or give a "
            "configuration file in its place."
        )
    source = data or path
    chosen = source if source.is_file() and not is_configuration(source) else None
    folder = source.parent if source.is_file() else source
    listing = Listing(folder) if chosen else _tables_in(folder)
    if not listing and not data and folder.resolve().name.lower() == "conf":
        listing = _tables_in(folder := folder.resolve().parent)
    if not listing:
        raise _no_tables(folder, path, data)
    if len(listing.files) > MAX_FILES:
        raise InputError(
            f"{listing.folder} has more than {MAX_FILES:,} files that may hold data. Copy the "
            "stock's files to a folder of their own."
        )
    files = Files(folder, {})
    _Choice(listing, files, errors).make(chosen, as_data=data is not None)
    if others := [] if chosen else _listings(folder)[1:]:
        used, *unused = (x.folder.relative_to(folder.parent).as_posix() for x in (listing, *others))
        files.remarks.warn(
            "files_passed_over",
            f"The tables are those of {used}, and not those of {listed(unused)}.",
            "To use the others, give their folder.",
        )
    with errors.attempt():
        if is_configuration(path):
            files.configuration = path
        else:
            _find_configuration(files, path if data else folder, is_needed=data is not None)
    return files


def _no_tables(folder: Path, path: Path, data: Path | None) -> InputError:
    if data and not data.exists():
        return InputError(f"There is no folder of tables at {data}. Give the right one as --data.")
    above = folder.resolve().parent
    near = next(filter(None, map(_tables_in, [above, *entries(above)[:50]])), None)
    where = os.path.relpath(near.folder) if near and not path.is_absolute() else None
    return InputError(
        f"{folder} has no Lowestoft files, such as cn.dat, canum.txt or an index file. Give their "
        f"folder: {path} --data {where or (near.folder if near else 'FOLDER')}"
    )


class _Choice:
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
        self._account_for_the_rest(indexes, is_asked_for=chosen is not None and chosen == start)

    def _commonest(self) -> Name:
        return max(
            self.names.values(), key=lambda name: name.fellows, default=Name("", PLAIN, True)
        )

    def _refuse_what_is_lacking(self, chosen: Path | None) -> None:
        """SAM reads these along with the rest, so a fit without them would be of other data."""
        own = self.names.get(chosen or Path())
        sets = [own] if own else [self.names[path] for path in self.listing.of("cn", "ln")]
        names = {
            path: name
            for path, name in self.names.items()
            if name.affixes[0] in ("", *(each.affixes[0] for each in sets))
        }
        fleets = [
            path
            for path, name in names.items()
            if name.role in ("cn", "cw", "lf", "lw", "dw") and _FLEETS.fullmatch(name.affixes[1])
        ]
        if fleets:
            self.errors.add(
                f"{self.listing.folder} has {listed(fleets)}, which SAM reads as further catch "
                "fleets or their sum. scaa lacks that. Give the whole catch as cn.dat, and move "
                "the fleets' files away."
            )
        affixes = (PLAIN, *(each.affixes for each in sets))
        if tags := [path for path in self.listing.of("tag") if self.names[path].affixes in affixes]:
            self.errors.add(
                f"{self.listing.folder} has {listed(tags)}: tag data, which SAM fits and scaa "
                "lacks. To fit without the tags, move them away, and take their row out of each "
                "setting of model.cfg."
            )

    @cached_property
    def sets(self) -> dict[tuple[str, str], Path]:
        """The catch of each set, by its affixes. Landings are one where the set has no other."""
        catches = [*self.listing.of("ln"), *self.listing.of("cn")]
        return {self.names[x].affixes: x for x in catches if self.names[x].fellows >= A_SET}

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
            fleets = " If they are the fleets of one stock, give their sum: scaa's SAM has one."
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
        rivals = [path for path in self.listing.files if self._role(path) == role]
        if not role or not (
            as_data or len(rivals + self.listing.indexes) > 1 or len(self.sets) > 1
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
        if like.fellows < A_SET and len(self.sets) < 2:
            return self._commonest().affixes
        return None if PLAIN in self.sets else PLAIN

    def _account_for_the_rest(self, indexes: list[Path], is_asked_for: bool) -> None:
        files, used = self.files, {*self.files.tables.values(), self.files.index}
        rivals: dict[str, list[Path]] = {}
        for path in (path for path in self.listing.files if path not in used):
            if (role := self._role(path)) or (path in indexes and not self._lists_the_same(path)):
                rivals.setdefault(role or "index", []).append(path)
            elif path.suffix:
                files.unread.append(path.name)
        if not rivals:
            return
        taken = [files.tables[role] for role in rivals if role in files.tables]
        files.remarks.warn(
            "files_passed_over",
            f"Files that could also be this model's input are left out: "
            f"{listed(path for paths in rivals.values() for path in paths)}.",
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


def _find_configuration(files: Files, folder: Path, is_needed: bool) -> None:
    near = [folder, *part(folder, "conf"), *part(folder, "data")]
    if folder.resolve().name.lower() == "data":
        near += part(folder.resolve().parent, "conf")
    found = [path for place in near for path in entries(place) if is_configuration(path)]
    own = [path for path in found if files.label and files.label in path.name.lower()]
    best = own or list(filter(_is_usual, found)) or ([] if files.label else found)
    if len(best) > 1 or (found and not best):
        raise InputError(
            f"{folder} has {listed(map(str, best or found))}, and which is meant cannot be told. "
            f"Give it in place of the folder, with the tables as --data."
        )
    if best:
        files.configuration = best[0]
        if others := [path for path in found if path != best[0]]:
            files.remarks.warn(
                "files_passed_over",
                f"The configuration is {best[0].name}, and not {listed(others)}.",
                "To use another, give it in place of the folder.",
            )
        return
    if is_needed:
        raise InputError(f"{folder} has no model.cfg. Give the configuration file.")
    whole = folder.resolve()
    places = [
        *entries(whole)[:200],
        *(x for x in entries(whole.parent)[:200] if not _is_a_stock(x)),
    ]
    elsewhere = [
        Path(os.path.relpath(path, whole)).as_posix()
        for place in places
        for path in entries(place)
        if _is_usual(path)
    ]
    files.remarks.warn(
        "sam_defaults",
        f"{whole.name} has no model.cfg, so SAM's defaults are used.",
        f"Nearby there is {listed(elsewhere, 4)}. To use one, give it as the model, and this "
        "folder as --data."
        if elsewhere
        else "",
    )


def _is_a_stock(folder: Path) -> bool:
    return any(map(_is_usual, entries(folder))) and _tables_in(folder) is not None
