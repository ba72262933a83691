"""ASAP3's objective as its equations are written, without the terms that are constant."""

import math

import numpy as np


def variance(cv):
    return np.log(1 + np.where(np.asarray(cv) > 0, cv, 100.0) ** 2)


class PlainAsap:
    """`file` is from `read_fields`; `named` holds the estimated parameters in natural units."""

    def __init__(self, file, named):
        self.file, self.named, self.total = file, named, 0.0
        self.years = list(range(file.first_year, file.first_year + file.n_years))
        self.ages = np.arange(1, file.n_ages + 1)
        blocks = {
            b: self.curve(f"curves.block_{b}", file.block_type[b - 1], file.block_settings[b - 1])
            for b in set(file.block_of.ravel())
        }
        self.selectivity = np.array([[blocks[b] for b in fleet] for fleet in file.block_of])
        caught = np.array([self.fishing(fleet) for fleet in range(file.n_fleets)])
        landed = caught * (1 - file.released)
        discarded = caught * file.released * file.release_mortality[:, None, None]
        self.Z = file.natural + (landed + discarded).sum(axis=0)
        self.populate()
        self.mean = self.N * (1 - np.exp(-self.Z)) / self.Z
        for fleet in range(file.n_fleets):
            self.catch(fleet, "landings", landed[fleet], 2 * fleet)
            self.catch(fleet, "discards", discarded[fleet], 2 * fleet + 1)
        for index in np.nonzero(file.uses_index)[0]:
            self.index(index)

    def penalise(self, weight, residuals, cv):
        if weight:
            self.total += weight * np.sum(np.square(residuals) / (2 * variance(cv)))

    def parameter(self, name, guess, estimated, weight, cv, middle, inverse=False):
        if not estimated:
            return middle if self.file.ignores_guesses else guess
        value = self.named[name] ** (-1 if inverse else 1)
        if weight:
            self.penalise(weight, math.log(value / guess), cv)
        return value

    def curve(self, name, kind, rows):
        count = len(self.ages)

        def value(key, row, middle):
            guess, phase, weight, cv = rows[row]
            inverse = key.endswith("slope")
            return self.parameter(f"{name}.{key}", guess, phase > 0, weight, cv, middle, inverse)

        def limb(prefix, row):
            alpha = value(f"{prefix}inflection", row, count / 2)
            return 1 / (
                1 + np.exp((alpha - self.ages) / value(f"{prefix}slope", row + 1, count / 2))
            )

        if kind == 1:
            return np.array([value(f"ages.{age}", age - 1, 0.5) for age in self.ages])
        if kind == 2:
            return (values := limb("", count)) / values.max()
        values = limb("", count + 2) * (1 - limb("descending_", count + 4))
        return values / values.max()

    def walk(self, name, keys, index, guess, middle, years):
        file = self.file
        first, stepping = ([part[index] for part in getattr(file, f"{k}_penalty")] for k in keys)
        level = self.parameter(name, guess, file.estimates[keys[0]], *first, math.exp(middle))
        steps = np.zeros(len(years))
        if file.estimates[keys[1]]:
            steps[1:] = [self.named.get(f"{name}.vary[{year}]", 0.0) for year in years[1:]]
            self.penalise(stepping[0], steps, stepping[1])
        return level * np.exp(np.cumsum(steps))

    def fishing(self, fleet):
        name, guess = f"fleets.fleet_{fleet + 1}.intensity", self.file.f_guess[fleet]
        multiplier = self.walk(name, ("first_f", "f_steps"), fleet, guess, -6.5, self.years)
        caught = multiplier[:, None] * self.selectivity[fleet]
        self.total += 1000 * np.sum(np.maximum(caught.max(axis=1) - self.file.maximum_f, 0) ** 2)
        return caught

    def populate(self):
        file, free, wild = self.file, self.file.estimates, "recruitment.wild"
        output = file.maturity * (1 if file.is_fecundity else file.weights[file.weight_of[-2] - 1])

        def equilibrium(rates):
            alive = np.exp(-np.r_[0, np.cumsum(rates[:-1])])
            return alive / np.r_[np.ones(len(rates) - 1), 1 - math.exp(-rates[-1])]

        last = file.natural[-1]
        per_recruit = np.sum(equilibrium(last) * output[-1] * np.exp(-file.spawning_time * last))
        h = self.parameter(
            f"{wild}.steepness", file.steepness_guess, free["steepness"],
            *file.steepness_penalty, 0.600005,
        )  # fmt: skip
        scale = self.parameter(
            f"{wild}.unfished", file.scale_guess, free["scale"], *file.scale_penalty, math.exp(99.5)
        )
        r0 = scale if file.scale_is_recruits else scale / per_recruit
        errors = [self.named.get(f"{wild}.vary[{year}]", 0.0) for year in self.years[:-1]]
        errors.append(-sum(errors))
        numbers = self.N = np.zeros(self.Z.shape)
        for age in self.ages[1:]:
            numbers[0, age - 1] = file.numbers_guess[age - 1]
            if free["first_numbers"] and numbers[0, age - 1]:
                numbers[0, age - 1] = self.named[f"initial.numbers.{age}"]
        spawning, expected = output * np.exp(-file.spawning_time * self.Z), []
        for y in range(file.n_years):
            ssb = numbers[max(y - 1, 0)] @ spawning[max(y - 1, 0)]
            expected.append(4 * h * r0 * ssb / ((1 - h) * r0 * per_recruit + (5 * h - 1) * ssb))
            if y:
                survivors = numbers[y - 1] * np.exp(-self.Z[y - 1])
                numbers[y, 1:] = survivors[:-1]
                numbers[y, -1] += survivors[-1]
            numbers[y, 0] = expected[y] * math.exp(errors[y])
        if free["recruitment"]:
            self.penalise(file.recruitment_lambda, errors, file.recruitment_cv)
            self.total += file.recruitment_lambda * file.constants * np.log(expected).sum()
        weight, cv = file.first_numbers_penalty
        if free["first_numbers"] and weight:
            declining = expected[0] * equilibrium(self.Z[0])
            centre = declining if file.equilibrium_centre else file.numbers_guess
            self.penalise(weight, np.log(numbers[0] / centre), cv)
            self.total += weight * np.log(centre).sum()

    def composition(self, observed, predicted, size):
        if observed.sum() and predicted.sum():
            logs = np.log(np.maximum(predicted / predicted.sum(), 1e-15))
            self.total -= size * observed @ logs / observed.sum()

    def catch(self, fleet, field, rate, pointer):
        file = self.file
        ages = slice(file.fleet_first_age[fleet] - 1, file.fleet_last_age[fleet])
        rows, fish = getattr(file, field)[fleet], (rate * self.mean)[:, ages]
        predicted = (fish * file.weights[file.weight_of[pointer] - 1][:, ages]).sum(axis=1)
        residuals = np.log((rows[:, -1] + 1e-5) / (predicted + 1e-5))
        weight, cv, sizes = (getattr(file, f"{field}_{k}")[fleet] for k in ("lambda", "cv", "size"))
        self.penalise(weight, residuals, cv)
        for y in np.nonzero(rows[:, -1] > 0)[0]:
            self.composition(rows[y, ages], fish[y], sizes[y])

    def index(self, index):
        file, name = self.file, f"surveys.index_{index + 1}"
        rows = file.index_rows[index][file.index_rows[index, :, 1] > 0]
        years, month = rows[:, 0].astype(int), file.month[index]
        keys, guess = ("first_q", "q_steps"), file.q_guess[index]
        catchability = self.walk(f"{name}.catchability", keys, index, guess, -12.5, years)
        if file.borrows[index] > 0:
            curve = self.selectivity[file.borrows[index] - 1]
        else:
            settings = file.index_type[index], file.index_settings[index]
            curve = self.curve(f"{name}.selectivity", *settings)
        fish = curve * (self.mean if month == -1 else self.N * np.exp(-self.Z * (month - 1) / 12))
        biomass = fish * file.weights[file.index_weight_of[index] - 1]
        ages = slice(file.index_first_age[index] - 1, file.index_last_age[index])
        for row, y, q in zip(rows, years - file.first_year, catchability, strict=True):
            predicted = q * (biomass if file.index_in_weight[index] else fish)[y, ages].sum()
            self.penalise(file.index_lambda[index], math.log(row[1] / predicted), row[2])
            if file.fits_ages[index] and row[3:-1][ages].sum() > 0:
                aged = biomass if file.ages_in_weight[index] else fish
                self.composition(row[3:-1][ages], aged[y, ages], row[-1])
