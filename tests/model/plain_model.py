"""The model a second time, sharing no code with the engine: here, its predictions of the data."""

import math

import numpy as np

from tests.model.plain_population import PlainPopulation
from tests.model.plain_time import normal


class PlainModel(PlainPopulation):
    def __init__(self, spec, values):
        super().__init__(spec, values)
        self.predicted = {}
        self._observe_fleets()
        self._observe_surveys()

    def _total(self, path, total, caught, observed):
        youngest, oldest = total.ages or (self.ages[0], self.ages[-1])
        self.predicted[path] = {}
        for y in self.years:
            predicted = self.predicted[path][y] = sum(
                caught[y, a] * self.at_age(f"{path}.weight", total.weight, y, a, 1.0)
                for a in range(youngest, oldest + 1)
            )
            if observed[y] + total.added_constant > 0 and total.emphasis:
                ratio = (observed[y] + total.added_constant) / (predicted + total.added_constant)
                self.total += total.emphasis * normal(
                    math.log(ratio), self.sd(f"{path}.sd", total.sd, y)
                )

    def _composition(self, path, composition, caught):
        frame = self.frames[f"{path}.observed"].dropna()
        youngest, oldest = composition.ages or (frame.columns[0], frame.columns[-1])

        def binned(by_age):
            bins = dict.fromkeys(range(youngest, oldest + 1), 0.0)
            for age, amount in by_age.items():
                if (
                    age in bins
                    or getattr(composition, "older" if age > oldest else "younger") == "pooled"
                ):
                    bins[min(max(age, youngest), oldest)] += amount
            return np.array(list(bins.values()))

        rows, self.predicted[path] = [], {}
        for y in (year for year in frame.index if year in self.years):
            fish = {
                a: caught[y, a] * self.at_age(f"{path}.weight", composition.weight, y, a, 1)
                for a in self.ages
            }
            if composition.ageing_error:
                period = max(start for start in composition.ageing_error if start <= y)
                error = self.frames[f"{path}.ageing_error.{period}"]
                fish = {
                    read: sum(fish[a] * error.at[a, read] for a in self.ages) for read in self.ages
                }
            if not sum(fish.values()):
                continue
            observed, predicted = binned(frame.loc[y]), binned(fish)
            size = self.yearly(f"{path}.sample_size", composition.sample_size, y, observed.sum())
            size = min(size, composition.sample_size_cap) * composition.sample_size_scale
            observed = observed / observed.sum() if composition.rescale else observed
            self.predicted[path][y] = predicted / predicted.sum()
            rows.append((observed, predicted / predicted.sum() + composition.added_constant, size))
        for observed, predicted, size in rows:
            term = -size * sum(observed * np.log(predicted))
            if composition.likelihood != "multinomial":
                dispersion = self.parameter(f"{path}.dispersion", composition.dispersion)
            if composition.likelihood == "dirichlet_multinomial":
                alpha = dispersion * size * predicted / predicted.sum()
                term = math.lgamma(size + alpha.sum()) - math.lgamma(alpha.sum())
                for count, each in zip(size * observed, alpha, strict=True):
                    term -= math.lgamma(count + each) - math.lgamma(each)
            if composition.likelihood == "logistic_normal":
                ratios = np.log(observed[observed > 0] / predicted[observed > 0])
                sd = dispersion * math.sqrt(np.mean([row[2] for row in rows]) / size)
                term = sum(normal(ratio - ratios.mean(), sd) for ratio in ratios) - math.log(sd)
            self.total += composition.emphasis * term

    def _observe_fleets(self):
        for label, fleet in self.settings.fleets.items():
            for rates, key, aged in (
                (self.kept, "catch", "composition"),
                (self.discarded, "discards", "discard_composition"),
            ):
                caught = {
                    cell: self.N[cell]
                    * rates[label, *cell]
                    / self.Z[cell]
                    * (1 - math.exp(-self.Z[cell]))
                    for cell in self.cells
                }
                path = f"fleets.{label}.{key}"
                if catch := getattr(fleet, key):
                    observed = {y: self.observed_catch(path, catch, y) for y in self.years}
                    self._total(path, catch, caught, observed)
                if composition := getattr(fleet, aged):
                    self._composition(f"fleets.{label}.{aged}", composition, caught)

    def _observe_surveys(self):
        for label, survey in self.settings.surveys.items():
            path, index = f"surveys.{label}", survey.index
            if index.log_observed:
                logs = self.frames[f"{path}.index.log_observed"].iloc[:, 0]
                observed = {y: math.exp(logs.get(y, math.nan)) for y in self.years}
            else:
                observed = {
                    y: self.yearly(f"{path}.index.observed", index.observed, y) for y in self.years
                }
            surveyed = [y for y in self.years if observed[y] > 0]
            q = self.varying(f"{path}.catchability", survey.catchability, surveyed)
            available = self._available(label, survey, survey.origin)
            self._total(
                f"{path}.index",
                index,
                {c: q.get(c[0], 0) * available[c] for c in self.cells},
                observed,
            )
            if survey.composition:
                aged = self._available(label, survey, survey.composition.origin or survey.origin)
                self._composition(f"{path}.composition", survey.composition, aged)

    def _available(self, label, survey, origin):
        selectivity, cells = self.selectivity(label), {}
        for cell in self.cells:
            z, wild = self.Z[cell], self.wild[cell]
            fish = {"all": self.N[cell], "wild": wild, "stocked": self.N[cell] - wild}[origin]
            alive = (
                (1 - math.exp(-z)) / z if survey.timing == "mean" else math.exp(-survey.timing * z)
            )
            cells[cell] = fish * alive * selectivity[cell]
        return cells
