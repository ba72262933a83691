"""State-space models a second time, with each table's whole covariance matrix written out."""

import math

import numpy as np
from scipy.stats import multivariate_normal

from tests.model.plain_model import PlainModel
from tests.model.plain_time import normal


class PlainStates(PlainModel):
    def table(self, path, years, labels):
        names = [[f"{path}[{y},{label}]".replace(",]", "]") for label in labels] for y in years]
        return np.array([[self.value(name) for name in row] for row in names])

    def add_density(self, path, process, deviations, labels):
        rows, columns = (np.arange(size) for size in deviations.shape)
        down, along = np.eye(len(rows)), np.eye(len(columns))
        if process.kind == "random_walk":
            down = np.minimum.outer(rows, rows) + 1
        if process.kind == "ar1":
            rho = self.parameter(f"{path}.correlation", process.correlation)
            down = rho ** abs(rows - rows[:, None]) / (1 - rho**2)
        if process.between_ages != "independent":
            rho = self.parameter(f"{path}.age_correlation", process.age_correlation)
            apart = abs(columns - columns[:, None])
            along = rho ** (apart if process.between_ages == "ar1" else np.sign(apart))
        if process.sd_by_age:
            own = [max(age for age in process.sd_by_age if age <= label) for label in labels]
            sd = [self.parameter(f"{path}.sd_by_age.{age}", process.sd_by_age[age]) for age in own]
        else:
            sd = [self.parameter(f"{path}.sd", process.sd)] * len(labels)
        density = multivariate_normal(cov=np.kron(down, along * np.outer(sd, sd)))
        self.total -= density.logpdf(deviations.ravel()) + deviations.size * math.log(math.tau) / 2

    def by_cell(self, process, table, labels, outside):
        last = process.last_age or self.ages[-1]
        return {
            (y, a): table[y - self.years[0], sum(label <= a for label in labels) - 1]
            if labels[0] <= a <= last
            else outside
            for y, a in self.cells
        }

    def effects(self, path, process, labels):
        walks = process.kind == "random_walk"
        table = self.table(path, self.years[walks:], labels)
        self.add_density(path, process, table, labels)
        return np.pad(table, ((int(walks), 0), (0, 0)))

    def factors(self, path, process):
        if process is None:
            return dict.fromkeys(self.cells, 1.0)
        labels = process.ages or self.ages
        return self.by_cell(process, np.exp(self.effects(path, process, labels)), labels, 1.0)

    def _covariate(self):
        self.boost = {}
        for label, covariate in self.settings.covariates.items():
            path, process = f"covariates.{label}", covariate.process
            effects = {f"catchability.{gear}": on for gear, on in covariate.catchability.items()}
            effects |= {key: getattr(covariate, key) for key in ("recruits", "natural_mortality")}
            effects = {key: effect for key, effect in effects.items() if effect}
            years = range(self.years[0] - max(e.lag for e in effects.values()), self.years[-1] + 1)
            true = self.table(f"{path}.process", years, [""])
            about = (
                true[1:] - true[0]
                if process.kind == "random_walk"
                else true - self.value(f"{path}.mean")
            )
            self.add_density(f"{path}.process", process, about, [""])
            true = dict(zip(years, true[:, 0], strict=True))
            for y, seen in self.frames[f"{path}.observed"].iloc[:, 0].dropna().items():
                self.total += normal(seen - true[y], self.sd(f"{path}.sd", covariate.sd, y))
            for key, effect in effects.items():
                target, slope = (
                    getattr(effect, "parameter", None) or key,
                    self.value(f"{path}.{key}.slope"),
                )
                self.boost |= {
                    (target, y): math.exp(slope * true[y - effect.lag]) for y in self.years
                }

    def _mortality(self):
        self._covariate()
        self.moved = {}
        curve, path = self.settings.fleets["net"].selectivity, "fleets.net.selectivity"
        if curve.deviations:
            free = [age for age, given in curve.ages.items() if not given.fixed]
            labels = free or ["inflection", "slope"]
            table = self.effects(f"{path}.deviations", curve.deviations, labels)
            for label, column in zip(labels, table.T, strict=True):
                self.moved[f"{path}.ages.{label}" if free else f"{path}.{label}"] = column
        super()._mortality()
        factors = self.factors(
            "mortality.natural_deviations", self.settings.mortality.natural_deviations
        )
        for y, a in self.cells:
            natural = self.M[y, a] * factors[y, a] * self.boost.get(("natural_mortality", y), 1)
            self.Z[y, a] += natural - self.M[y, a]

    def varying(self, path, setting, active=None, logged=True):
        values = super().varying(path, setting, active, logged)
        if path.endswith(".catchability"):
            target = f"catchability.{path.split('.')[1]}"
            return {y: value * self.boost.get((target, y), 1) for y, value in values.items()}
        lower, upper = setting.lower or 0, 1 if ".ages." in path else setting.upper
        for y, change in zip(self.years, self.moved.get(path, ()), strict=False):
            if upper:
                logit = math.log((values[y] - lower) / (upper - values[y])) + change
                values[y] = lower + (upper - lower) / (1 + math.exp(-logit))
            else:
                values[y] = (
                    lower + (values[y] - lower) * math.exp(change) if logged else values[y] + change
                )
        return values

    def _intensity(self, path, fleet):
        if not fleet.rates:
            return super()._intensity(path, fleet)
        return {y: self.yearly(f"{path}.effort", fleet.effort, y, 1.0) for y in self.years}

    def selectivity(self, label):
        if label in self.settings.surveys:
            process = self.settings.surveys[label].catchability_deviations
            if label not in self.curves:
                self.curves[label] = self.factors(
                    f"surveys.{label}.catchability_deviations", process
                )
            return {c: v * self.curves[label][c] for c, v in super().selectivity(label).items()}
        fleet = self.settings.fleets[label]
        if not (process := fleet.rates):
            return super().selectivity(label)
        path = f"fleets.{label}.{'f' if fleet.f_at_age else 'catchability'}_at_age"
        labels = process.ages or self.ages
        logs = np.log(self.table(path, self.years, labels))
        if process.kind == "random_walk":
            self.add_density(path, process, logs[1:] - logs[0], labels)
        else:
            means = np.log([self.value(f"{path}.mean.{age}") for age in labels])
            self.add_density(path, process, logs - means, labels)
        return self.by_cell(process, np.exp(logs), labels, 0.0)

    def _numbers(self):
        numbers, first, youngest = self.settings.numbers, self.years[0], self.ages[0]
        if not (numbers.of_recruits or numbers.of_survivors):
            return super()._numbers()
        wild, stocked = self.settings.recruitment.wild, self._stocked()
        tables = {"recruits": self.ages[:1], "survivors": self.ages[1:], "all_ages": self.ages}
        tables = {key: ages for key, ages in tables.items() if getattr(numbers, key)}
        source = {age: key for key, ages in tables.items() for age in ages}
        self.N, self.wild, found = (
            dict.fromkeys(self.cells, 0.0),
            dict.fromkeys(self.cells, 0.0),
            {},
        )
        self._first_year()
        spread = (
            {}
            if youngest in source
            else self.deviations("recruitment.wild.vary", wild.vary, self.years)
        )
        for y in self.years:
            for a in self.ages[1:] if y > first else ():
                origins = [(y - 1, b) for b in self.ages if min(b + 1, self.ages[-1]) == a]
                fish, of_wild = (
                    sum(cells[c] * math.exp(-self.Z[c]) for c in origins)
                    for cells in (self.N, self.wild)
                )
                self.N[y, a] = fish
                if a in source:
                    found[y, a] = self.value(f"numbers.{source[a]}[{y},{a}]")
                    if fish:
                        self.N[y, a], found[y, a] = found[y, a], math.log(found[y, a] / fish)
                self.wild[y, a] = fish and of_wild * self.N[y, a] / fish
            if spread:
                recruits = self._expected_recruits(wild, y) * math.exp(spread[y])
            elif y == first:
                recruits = self.value(f"recruitment.wild.early[{y}]")
            else:
                recruits = self.value(f"numbers.{source[youngest]}[{y},{youngest}]")
                found[y, youngest] = math.log(recruits / self._expected(wild, y))
            self.wild[y, youngest], self.N[y, youngest] = recruits, recruits + stocked.get(y, 0)
        for key, ages in tables.items():
            table = np.array([[found[y, a] for a in ages] for y in self.years[1:]])
            self.add_density(f"numbers.{key}", getattr(numbers, key), table, ages)

    def _expected(self, wild, year):
        if self.settings.numbers.recruits_walk:
            return self.wild[year - 1, self.ages[0]]
        if wild.curve == "none":
            return self._expected_recruits(wild, year)
        stock = self.spawners(max(year - self.ages[0], self.years[0]), self.ages)
        alpha, beta = (
            self.value(f"recruitment.wild.{key}") * self.boost.get((key, year), 1)
            for key in ("alpha", "beta")
        )
        return alpha * stock / (1 + beta * stock)

    def _expected_recruits(self, wild, year):
        return super()._expected_recruits(wild, year) * self.boost.get(("recruits", year), 1)
