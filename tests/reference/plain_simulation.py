"""Observations drawn from the plain model's predictions, without the engine's own simulator."""

import numpy as np
import pandas as pd

from scaa.spec.settings.base import sections
from scaa.spec.settings.gears import Composition


def simulate_plain(plain, random):
    settings, tables = dict(sections(plain.settings)), {}
    for path, predicted in plain.predicted.items():
        section = settings[path]
        if isinstance(section, Composition):
            frame = plain.spec.table(f"{path}.observed").loc[list(predicted)]
            for year, proportions in predicted.items():
                size = plain.yearly(
                    f"{path}.sample_size", section.sample_size, year, frame.loc[year].sum()
                )
                frame.loc[year] = random.multinomial(
                    min(size, section.sample_size_cap), proportions
                )
            tables[f"{path}.observed"] = frame
            continue
        key = next(
            key for key in ("observed", "log_observed", "by_gear") if getattr(section, key, None)
        )
        frame = plain.spec.table(f"{path}.{key}")
        for year in frame.dropna().index:
            drawn = predicted[year] * random.lognormal(0, plain.sd(f"{path}.sd", section.sd, year))
            if key == "log_observed":
                frame.loc[year] = np.log(drawn)
            elif path.startswith("surveys"):
                frame.loc[year] = drawn
            elif kill := plain.observed_catch(path, section, year):
                frame.loc[year] *= drawn / kill
        tables[f"{path}.{key}"] = frame
    if plain.settings.recruitment.origin_counts:
        path, youngest = "recruitment.origin_counts.observed", plain.ages[0]
        sampled = plain.spec.table(path).sum(axis=1).astype(int)
        share = [
            plain.wild[c + youngest, youngest] / plain.N[c + youngest, youngest]
            for c in sampled.index
        ]
        wild = random.binomial(sampled, share)
        tables[path] = pd.DataFrame({"stocked": sampled - wild, "wild": wild})
    return plain.spec.with_tables(tables)
