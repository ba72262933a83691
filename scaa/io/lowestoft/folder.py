"""From what a user names to the folder of a stock's tables, and to its configuration."""

import os
from pathlib import Path

from scaa.io.lowestoft.choice import Choice
from scaa.io.lowestoft.index import is_index
from scaa.io.lowestoft.listing import MAX_FILES, Files, Listing, entries, entries_named, listed
from scaa.io.lowestoft.names import looks_like, may_hold_data
from scaa.spec.errors import Collector, InputError


def is_configuration(path: Path) -> bool:
    return path.name.lower().endswith((".cfg", ".cfg.txt")) and os.path.isfile(path)


def _is_usual(path: Path) -> bool:
    return path.name.lower() in ("model.cfg", "model.cfg.txt")


def _listings(folder: Path) -> list[Listing]:
    """Of the folder, its data/, and the places where a TAF repository keeps its input."""
    boots = [*entries_named(folder, "boot"), *entries_named(folder, "bootstrap")]
    parents = [folder, *boots, *(path for boot in boots for path in entries_named(boot, "initial"))]
    places = [folder, *(path for parent in parents for path in entries_named(parent, "data"))]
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
    Choice(listing, files, errors).make(chosen, as_data=data is not None)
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
            _find_configuration(files, path if data else folder, listing, is_needed=bool(data))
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


def _find_configuration(files: Files, folder: Path, listing: Listing, is_needed: bool) -> None:
    near = [folder, *entries_named(folder, "conf"), *entries_named(folder, "data")]
    if not is_needed and listing.folder not in near:
        near.append(listing.folder)
    if folder.resolve().name.lower() == "data":
        near += entries_named(folder.resolve().parent, "conf")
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
        *entries(listing.folder.resolve())[:200],
        *(x for x in entries(whole.parent)[:200] if not _is_a_stock(x)),
    ]
    elsewhere = [
        Path(os.path.relpath(path, whole)).as_posix()
        for place in dict.fromkeys(places)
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
