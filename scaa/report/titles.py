"""The inputs of a model in words, for readers who do not have its file."""

import re

# By a pattern of the dotted key. What a group matches is the user's own name for something.
_KEYS = {
    r"(?:fleets|surveys)\.([^.]+)\.composition": "{} ages",
    r"(?:fleets|surveys)\.([^.]+)\.at_age": "{} at age",
    r"fleets\.([^.]+)\.discard_composition": "{} discard ages",
    r"fleets\.([^.]+)\.intensity": "{} fishing intensity",
    r"(?:fleets|surveys)\.([^.]+)\.(catch|index|discards|effort|selectivity|catchability)": "{} {}",
    r"fleets\.([^.]+)": "fleet {}",
    r"surveys\.([^.]+)": "survey {}",
    r"covariates\.([^.]+)": "covariate {}",
    r"biology\.weight": "weight at age",
    r"biology\.maturity": "maturity at age",
    r"biology\.maturity_ogives": "maturity ogives",
    r"biology\.female_fraction": "share of spawners that are female",
    r"mortality\.natural\.([^.]+)": "natural mortality ({})",
    r"mortality\.natural_table": "natural mortality",
    r"mortality\.lamprey": "sea lamprey mortality",
    r"mortality\.lamprey_scale": "multiplier of sea lamprey mortality",
    r"recruitment\.origin_counts": "counts of wild and hatchery fish",
    r"recruitment\.wild": "wild recruitment",
    r"recruitment\.stocked": "stocking",
    r"recruitment\.stocked\.recruits": "yearling equivalents stocked",
    r"recruitment\.stocked\.(yearlings|fingerlings)": "{} stocked",
    r"recruitment\.stocked\.movement": "movement of stocked fish",
    r"recruitment\.stocked\.areas\.([^.]+)": "this unit's share of the area {}",
    r"recruitment\.stocked\.vary": "the variation in post-stocking survival",
    r"initial": "the first year's stock",
    r"initial\.mortality\.(\d+)": "total mortality before the first year (age {})",
    r"esbi\.stocking": "stocking by strain",
    r"esbi\.rpi\.([^.]+)": "reproductive power of {}",
    r"esbi\.wild_rpi": "reproductive power of wild fish",
    r"advice\.target_mortality": "target mortality",
    r"advice\.target_spr": "target SPR",
    r"advice\.lamprey_scale": "multiplier of future sea lamprey mortality",
    r"advice\.fleets\.([^.]+)": "advice for {}",
    r"advice\.fleets\.([^.]+)\.share": "{} share of the limit",
    r"advice\.fleets\.([^.]+)\.weight": "weight at age in the {} harvest",
}
# By the last part of a key. The gap takes the words for the rest of it.
_ENDINGS = {
    **dict.fromkeys(("observed", "log_observed", "by_gear", "table"), "{}"),
    "prior": "the prior of {}",
    "vary": "the variation in time of {}",
    "median": "median of {}",
    "sd": "SD of {}",
    "log_sd": "log-scale SD of {}",
    "emphasis": "weight given to {}",
    "weight": "weight at age in {}",
    "sample_size": "sample sizes of {}",
    "sample_size_scale": "multiplier of the sample sizes of {}",
}
_STEP = re.compile(r"((?:revised|added|removed|edited|held) )?(.+?)( and .+)?")


def input_title(key: str) -> str:
    """A dotted key in words: fleets.trap.composition.observed is "trap ages"."""
    for pattern, words in _KEYS.items():
        if match := re.fullmatch(pattern, key):
            return words.format(*match.groups())
    parent, _, last = key.rpartition(".")
    if not parent:
        return last.replace("_", " ")
    if last in _ENDINGS:
        return _ENDINGS[last].format(input_title(parent))
    return f"{input_title(parent)}: {last.replace('_', ' ')}"


def step_title(step: str) -> str:
    """A bridge names a step by a verb and a dotted key, and perhaps others that it joins."""
    match = _STEP.fullmatch(step)
    assert match
    verb, key, others = match.groups("")
    return verb + input_title(key) + others.replace("_", " ")
