"""The model a second time, sharing no code with the engine: here, its predictions of the data."""

import math

import numpy as np

from tests.model.plain_at_age import observe_at_age
from tests.model.plain_population import PlainPopulation
from tests.model.plain_time import normal


class PlainModel(PlainPopulation):
    def __init__(self, spec, values):
        super().__init__(spec, values)
        self.predicted = {}
        self._observe_fleets()
        self._observe_surveys()

    def _total(self, path, total, caught, observed, catchability=None):
        youngest, oldest = total.ages or (self.ages[0], self.ages[-1])
        self.predicted[path] = {}
        for y in self.years:
            predicted = sum(
                caught[y, a] * self.at_age(f"{path}.weight", total.weight, y, a, 1.0)
                for a in range(youngest, oldest + 1)
            )
            if catchability is not None:
                power = self.parameter(f"{path}.power", total.power)
                predicted = catchability.get(y, 0) * predicted**power
            self.predicted[path][y] = predicted
            if observed[y] + total.added_constant > 0 and total.emphasis:
                ratio = (observed[y] + total.added_constant) / (predicted + total.added_constant)
                sd = self.yearly(f"{path}.known_sd", getattr(total, "known_sd", None), y)
                sd = sd if sd > 0 else self.sd(f"{path}.sd", total.sd, y)
                self.total += total.emphasis * normal(math.log(ratio), sd)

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
                if fleet.at_age and key == "catch":
                    observe_at_age(self, f"fleets.{label}.at_age", fleet.at_age, caught)

    def _observe_surveys(self):
        for label, survey in self.settings.surveys.items():
            path, index = f"surveys.{label}", survey.index
            observed = dict.fromkeys(self.years, 1.0)
            if index and index.log_observed:
                logs = self.frames[f"{path}.index.log_observed"].iloc[:, 0]
                observed = {y: math.exp(logs.get(y, math.nan)) for y in self.years}
            elif index:
                observed = {
                    y: self.yearly(f"{path}.index.observed", index.observed, y) for y in self.years
                }
            surveyed = [y for y in self.years if observed[y] > 0]
            q, selectivity = self._catchability(label, survey, surveyed)
            present = self._present(survey, survey.origin)
            if index:
                counted = {
                    c: self._measured(index, present, c) * selectivity[c] for c in self.cells
                }
                self._total(f"{path}.index", index, counted, observed, q)
            if survey.composition:
                fish = self._present(survey, survey.composition.origin or survey.origin)
                aged = {cell: fish[cell] * selectivity[cell] for cell in self.cells}
                self._composition(f"{path}.composition", survey.composition, aged)
            if survey.at_age:
                chance = {cell: q[cell[0]] * selectivity[cell] for cell in self.cells}
                observe_at_age(self, f"{path}.at_age", survey.at_age, present, chance)

    def _catchability(self, label, survey, surveyed):
        """By year, and what multiplies it by year and age."""
        path = f"surveys.{label}.catchability"
        if listed := survey.catchability_by_age:
            own = {age: self.varying(f"{path}_by_age.{age}", listed[age]) for age in listed}
            starts = {a: max((age for age in listed if age <= a), default=0) for a in self.ages}
            by_age = {(y, a): own[starts[a]][y] if starts[a] else 0.0 for y, a in self.cells}
            return dict.fromkeys(self.years, 1.0), by_age
        q = self.varying(path, survey.catchability, surveyed)
        selects = survey.measures == "abundance"
        return q, self.selectivity(label) if selects else dict.fromkeys(self.cells, 1.0)

    def _measured(self, index, present, cell):
        fishing, z = sum(self.fishing(*cell)), self.Z[cell]
        youngest, oldest = index.ages or (self.ages[0], self.ages[-1])
        if index.measures == "spawning_biomass":
            return self.spawners(cell[0], [cell[1]])
        if index.measures == "catch":
            return self.N[cell] * fishing / z * (1 - math.exp(-z))
        if index.measures == "fishing_mortality":
            return fishing / (oldest - youngest + 1)
        if index.measures == "fishable_biomass":
            return present[cell] * fishing / sum(sum(self.fishing(cell[0], a)) for a in self.ages)
        return present[cell]

    def _present(self, survey, origin):
        cells = {}
        for cell in self.cells:
            z, wild = self.Z[cell], self.wild[cell]
            fish = {"all": self.N[cell], "wild": wild, "stocked": self.N[cell] - wild}[origin]
            alive = (
                (1 - math.exp(-z)) / z if survey.timing == "mean" else math.exp(-survey.timing * z)
            )
            cells[cell] = fish * alive
        return cells
