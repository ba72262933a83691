"""Parameters that are `same_as` another: one estimate, used in several places."""

import numpy as np

from scaa.model.structure import Layout, Place
from scaa.problem.registry import Entry, Registry
from scaa.spec.errors import suggest
from scaa.spec.settings.base import sections
from scaa.spec.settings.parameters import Parameter
from scaa.spec.table import Floats


def share_parameters(registry: Registry) -> tuple[tuple[Place, Place], ...]:
    """Fixes each borrower's own entry, and gives the places of each borrower and its lender."""
    lenders = {
        path: section.same_as
        for path, section in sections(registry.settings, defaults=False)
        if isinstance(section, Parameter) and section.same_as
    }
    if not lenders:
        return ()
    places = {
        entry.name: (block, at)
        for block, entries in registry.blocks.items()
        for at, entry in enumerate(entries)
        if not entry.deviation
    }
    pairs = []
    for name, lender in lenders.items():
        if name not in places:
            registry.aligner.remarks.warn(
                "no_effect",
                f"{name}.same_as has no effect: it is not in use.",
                setting=f"{name}.same_as",
            )
            continue
        if lender in lenders:
            registry.errors.add(
                f"{name}.same_as: {lender} has a same_as too. Name one that has none."
            )
            continue
        if lender not in places:
            hint = suggest(lender, places.keys() - lenders.keys())
            registry.errors.add(f"{name}.same_as: the model has no parameter '{lender}'. {hint}")
            continue
        own, other = (registry.blocks[block][at] for block, at in (places[name], places[lender]))
        if own.logged != other.logged:
            registry.errors.add(f"{name}.same_as: it and {lender} are not on the same scale.")
        block, at = places[name]
        registry.blocks[block][at] = Entry(name, other.start, free=False, logged=other.logged)
        pairs.append((places[name], places[lender]))
    return tuple(pairs)


def shared_positions(layout: Layout) -> dict[int, int]:
    """Borrower -> lender, in the whole vector."""
    offsets = layout.block_starts
    return {
        offsets[block] + at: offsets[source] + position
        for (block, at), (source, position) in layout.shared
    }


def with_shared(layout: Layout, values: Floats) -> Floats:
    """Whole vectors in which each borrower has its lender's value, as it does in the model."""
    if not layout.shared:
        return values
    sources = np.arange(values.shape[-1])
    for borrower, lender in shared_positions(layout).items():
        sources[borrower] = lender
    return values[..., sources]
