"""The model a second time, cell by cell from docs/model.md. It shares no code with the engine."""

import math

import numpy as np

from tests.model.plain_time import PlainValues, normal


def logistic(x, inflection, slope):
    return 1 / (1 + math.exp(-slope * (x - inflection)))


class PlainModel(PlainValues):
    """Cells are dictionaries keyed by (year, age)."""

    def __init__(self, spec, values):
        super().__init__(spec, values)
        self.cells = [(year, age) for year in self.years for age in self.ages]
        self.curves, self.predicted = {}, {}
        self._mortality()
        self._numbers()
        self._observe_fleets()
        self._observe_surveys()

    def matrix(self, cells):
        return np.array([[cells[year, age] for age in self.ages] for year in self.years])

    def biology(self, key, year, age):
        return self.at_age(f"biology.{key}", getattr(self.settings.biology, key), year, age)

    def spawning_biomass_per_fish(self, year, age):
        biology = self.settings.biology
        if age < (biology.first_mature_age or 0):
            return 0.0
        if biology.maturity_ogives:
            ogives = self.frames["biology.maturity_ogives"]
            block = ogives[ogives["last_year"] >= year].iloc[0]
            mature = logistic(age, block["a50"], 1 / block["scale"])
        else:
            mature = self.biology("maturity", year, age)
        weight = self.biology("spawning_weight", year, age)
        if biology.spawning_weight is None:
            weight = self.biology("weight", year, age)
            if age < self.ages[-1]:
                later = self.biology("weight", min(year + 1, self.years[-1]), age + 1)
                weight *= math.exp(biology.spawning_time * math.log(later / weight))
        return biology.female_fraction * mature * weight

    def spawners(self, year, ages, in_eggs=False):
        return sum(
            self.N[year, age]
            * math.exp(-self.settings.biology.spawning_time * self.Z[year, age])
            * self.spawning_biomass_per_fish(year, age)
            * (self.biology("eggs_per_weight", year, age) if in_eggs else 1)
            for age in ages
        )

    def selectivity(self, label):
        kind = "fleets" if label in self.settings.fleets else "surveys"
        own = getattr(self.settings, kind)[label].selectivity
        if own.same_as:
            return self.selectivity(own.same_as)
        if not own.blocks:
            return self._curve(f"{kind}.{label}.selectivity", own)
        name = {y: own.blocks[max(b for b in own.blocks if b <= y)] for y in self.years}
        return {
            (y, a): self._curve(f"curves.{name[y]}", self.settings.curves[name[y]])[y, a]
            for y, a in self.cells
        }

    def _curve(self, path, curve):
        if path in self.curves:
            return self.curves[path]
        keys = {
            "logistic": ["inflection", "slope"],
            "double_logistic": ["inflection", "slope", "descending_inflection", "descending_slope"],
            "lognormal": ["log_median", "log_sd"],
        }.get(curve.curve, [])
        p = {
            key: self.varying(
                f"{path}.{key}",
                getattr(curve, key),
                logged="inflection" not in key or curve.on == "length",
            )
            for key in keys
        }
        by_age = {a: self.varying(f"{path}.ages.{a}", given) for a, given in curve.ages.items()}

        def raw(year, x):
            if curve.curve == "fixed":
                return self.at_age(f"{path}.values", curve.values, year, int(x))
            if curve.curve == "by_age":
                return by_age[max(age for age in by_age if age <= x)][year]
            if curve.curve == "lognormal":
                mu, s = p["log_median"][year], p["log_sd"][year]
                return math.exp(-((math.log(x) - mu) ** 2) / (2 * s**2)) * math.exp(mu) / x
            value = logistic(x, p["inflection"][year], p["slope"][year])
            if curve.curve == "double_logistic":
                value *= 1 - logistic(x, p[keys[2]][year], p[keys[3]][year])
            return value

        cells = {}
        for year in self.years:
            row = {
                age: raw(year, self.biology("length", year, age) if curve.on == "length" else age)
                if age >= (curve.first_age or 0)
                else 0.0
                for age in self.ages
            }
            divisor = 1.0
            if curve.divisor == "maximum":
                divisor = max(row.values())
            elif curve.divisor != "none":
                divisor = raw(
                    year if curve.divisor == "reference" else self.years[0], curve.reference
                )
            cells |= {(year, age): value / divisor for age, value in row.items()}
        self.curves[path] = cells
        return cells

    def observed_catch(self, path, catch, year):
        if catch is None:
            return math.nan
        if catch.by_gear:
            frame = self.frames[f"{path}.by_gear"]
            return sum(
                frame[f"dead {gear}"].get(year, math.nan)
                + dying * frame[f"released {gear}"].get(year, math.nan)
                for gear, dying in catch.gear_release_mortality.items()
            )

        def part(key, default):
            return self.yearly(f"{path}.{key}", getattr(catch, key), year, default)

        harvest = part("observed", 0) / part("mean_weight", 1) / part("fraction_reported", 1)
        return (
            harvest + part("released", 0) * (catch.release_mortality or 0) + part("other_kill", 0)
        )

    def _intensity(self, path, fleet):
        effort = {y: self.yearly(f"{path}.effort", fleet.effort, y) for y in self.years}
        fishing = [
            y
            for y in self.years
            if y not in fleet.gap_years
            and effort[y] != 0
            and (
                self.observed_catch(f"{path}.catch", fleet.catch, y) != 0
                or fleet.catch.added_constant
            )
        ]
        known = [y for y in fishing if effort[y] > 0]
        q = self.varying(f"{path}.catchability", fleet.catchability, known)
        intensity = dict.fromkeys(self.years, 0.0) | {y: q[y] * effort[y] for y in known}
        intensity |= self.varying(
            f"{path}.intensity", fleet.intensity, [y for y in fishing if y not in q]
        )
        for year, others in fleet.gap_years.items():
            intensity[year] = np.mean([intensity[other] for other in others])
        return intensity

    def _mortality(self):
        mortality = self.settings.mortality
        groups = {
            group.from_age or self.ages[0]: self.varying(f"mortality.natural.{name}", group)
            for name, group in mortality.natural.items()
        }
        self.Z, self.M, self.kept, self.discarded = {}, {}, {}, {}
        for y, a in self.cells:
            if groups:
                self.M[y, a] = groups[max(age for age in groups if age <= a)][y]
            else:
                self.M[y, a] = self.at_age("mortality.natural_table", mortality.natural_table, y, a)
            lamprey = self.at_age("mortality.lamprey", mortality.lamprey, y, a)
            self.Z[y, a] = self.M[y, a] + mortality.lamprey_scale * lamprey
        for label, fleet in self.settings.fleets.items():
            path = f"fleets.{label}"
            intensity, selectivity = self._intensity(path, fleet), self.selectivity(label)
            for y, a in self.cells:
                caught = intensity[y] * selectivity[y, a]
                released = self.at_age(f"{path}.released_fraction", fleet.released_fraction, y, a)
                self.kept[label, y, a] = caught * (1 - released)
                self.discarded[label, y, a] = caught * released * (fleet.release_mortality or 0)
                self.Z[y, a] += self.kept[label, y, a] + self.discarded[label, y, a]
            for y in self.years if fleet.maximum_f else ():
                largest = intensity[y] * max(selectivity[y, a] for a in self.ages)
                self.total += 1000 * max(0, largest - fleet.maximum_f) ** 2

    def _stocked(self):
        """Year -> yearling equivalents that reach the unit."""
        stocked, path = self.settings.recruitment.stocked, "recruitment.stocked"
        if stocked is None:
            return {}
        if stocked.recruits is not None:
            return self.frames[f"{path}.recruits"].iloc[:, 0].to_dict()
        yearlings, fingerlings, movement = (
            self.frames[f"{path}.{key}"] for key in ("yearlings", "fingerlings", "movement")
        )
        recruits = dict.fromkeys(yearlings.index, 0.0)
        for site in yearlings:
            source = stocked.sites.get(site, site)
            if source == "none":
                continue
            (row,) = [row for row in movement.index if source in row.split("/")]
            share = sum(movement.at[row, area] / 100 * part for area, part in stocked.areas.items())
            for year in recruits:
                earlier = stocked.fingerling_survival * fingerlings[site].get(year - 1, 0)
                recruits[year] += share * (yearlings.at[year, site] + earlier)
        return recruits

    def _expected_recruits(self, wild, year):
        def parameter(key):
            return self.parameter(f"recruitment.wild.{key}", getattr(wild, key))

        if wild.curve == "none":
            return parameter("level")
        spawned = year - (wild.lag or self.ages[0])
        ages = self.ages if spawned >= self.years[0] else self.ages[1:]
        stock = self.spawners(max(spawned, self.years[0]), ages, wild.spawners == "eggs")
        if wild.curve == "ricker":
            return parameter("alpha") * stock * math.exp(-parameter("beta") * stock)
        if wild.curve == "beverton_holt":
            return parameter("alpha") * stock / (1 + parameter("beta") * stock)
        last, alive, per_recruit = self.years[-1], 1.0, 0.0
        for age in range(self.ages[0], 400):
            age = min(age, self.ages[-1])
            to_spawning = math.exp(-self.settings.biology.spawning_time * self.M[last, age])
            per_recruit += alive * to_spawning * self.spawning_biomass_per_fish(last, age)
            alive *= math.exp(-self.M[last, age])
        h, r0 = parameter("steepness"), parameter("unfished")
        r0 = r0 if wild.unfished_is == "recruits" else r0 / per_recruit
        return 4 * h * r0 * stock / ((1 - h) * r0 * per_recruit + (5 * h - 1) * stock)

    def _first_year(self):
        initial, first = self.settings.initial, self.years[0]
        both = self.settings.recruitment.stocked and self.settings.recruitment.wild
        share = initial.wild_fraction if both else float(self.settings.recruitment.wild is not None)
        for age in self.ages[1:]:
            empty = age >= (initial.zero_from_age or math.inf)
            number = 0.0 if empty else self.value(f"initial.numbers.{initial.tied.get(age, age)}")
            self.N[first, age], self.wild[first, age] = number, number * share

    def _numbers(self):
        recruitment, initial = self.settings.recruitment, self.settings.initial
        wild, youngest, oldest = recruitment.wild, self.ages[0], self.ages[-1]
        stocked = self._stocked()
        start = min(stocked) if initial.kind == "history" else self.years[0]
        years = range(start, self.years[-1] + 1)
        survival, wild_years, spread = {}, [], {}
        if recruitment.stocked:
            active = [year for year in years if stocked[year] > 0]
            survival = self.deviations("recruitment.stocked.vary", recruitment.stocked.vary, active)
        if wild:
            wild_years = [y for y in years if y >= (wild.first_year or self.years[0])]
            free_early = wild.curve != "none" and wild.early_years == "free"
            predicted = wild_years[wild.lag or youngest :] if free_early else wild_years
            spread = self.deviations("recruitment.wild.vary", wild.vary, predicted)
        process = self.settings.mortality.process_error
        error = {
            age: self.deviations("mortality.process_error", process, self.years[:-1], f",{age}")
            for age in self.ages
        }
        everywhere = [(y, a) for y in [*years, years[-1] + 1] for a in self.ages]
        self.N, self.wild = dict.fromkeys(everywhere, 0.0), dict.fromkeys(everywhere, 0.0)
        if initial.kind == "free":
            self._first_year()
        self.expected = {}
        for year in years:
            if year in spread:
                self.expected[year] = self._expected_recruits(wild, year)
                self.wild[year, youngest] = self.expected[year] * math.exp(spread[year])
                if wild.penalise_log_expected:
                    self.total += wild.vary.emphasis * math.log(self.expected[year])
            elif year in wild_years:
                self.wild[year, youngest] = self.value(f"recruitment.wild.early[{year}]")
            hatchery = stocked.get(year, 0) * math.exp(survival.get(year, 0))
            self.N[year, youngest] = self.wild[year, youngest] + hatchery
            for age in self.ages:
                assumed = self.at_age("initial.mortality", initial.mortality, year, age)
                surviving = math.exp(-self.Z.get((year, age), assumed) + error[age].get(year, 0))
                for numbers in (self.N, self.wild):
                    numbers[year + 1, min(age + 1, oldest)] += numbers[year, age] * surviving
        if recruitment.origin_counts:
            for year_class, counts in self.frames["recruitment.origin_counts.observed"].iterrows():
                year = year_class + youngest
                if year in wild_years:
                    p = self.wild[year, youngest] / self.N[year, youngest]
                    log_likelihood = counts["wild"] * math.log(p) + counts["stocked"] * math.log(
                        1 - p
                    )
                    self.total -= recruitment.origin_counts.emphasis * log_likelihood
        if initial.penalty:
            self._penalise_first_year(initial.penalty)

    def _penalise_first_year(self, penalty):
        first = self.years[0]
        centre = self.expected[first]
        for age in self.ages:
            if age == self.ages[-1]:
                centre /= 1 - math.exp(-self.Z[first, age])
            term = normal(math.log(self.N[first, age] / centre), penalty.sd)
            self.total += penalty.emphasis * (
                term + penalty.penalise_log_expected * math.log(centre)
            )
            centre *= math.exp(-self.Z[first, age])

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
