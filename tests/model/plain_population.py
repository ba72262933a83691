"""Recruits, numbers and spawners, cell by cell from docs/model.md."""

import math

from tests.model.plain_mortality import PlainMortality, logistic
from tests.model.plain_time import normal


class PlainPopulation(PlainMortality):
    def __init__(self, spec, values):
        super().__init__(spec, values)
        self._numbers()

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

    def powers(self):
        """The RPI of each column of the stocking table, and that of wild fish."""
        esbi, published = self.settings.esbi, {"Seneca": 2.56, "Lewis": 0.5}

        def power(path, given):
            return given if isinstance(given, float) else self.parameter(path, given)

        own = {name: power(f"esbi.rpi.{name}", given) for name, given in esbi.rpi.items()}
        powers = published | own
        wild = powers["Seneca"] if esbi.wild_rpi is None else power("esbi.wild_rpi", esbi.wild_rpi)
        return powers, wild

    def stocked_power(self, year_class):
        table = self.frames["esbi.stocking"]
        fish = table.loc[min(max(year_class, table.index[0]), table.index[-1])]
        return sum(fish[name] * self.powers()[0][name] for name in table) / fish.sum()

    def lives_to_spawn(self, year, age):
        fishing = sum(self.fishing(year, age))
        before = self.settings.biology.spawning_time * self.Z[year, age]
        before += self.biology("f_before_spawning", year, age) * fishing
        before += self.biology("m_before_spawning", year, age) * (self.Z[year, age] - fishing)
        return math.exp(-before)

    def fishing(self, year, age):
        for label in self.settings.fleets:
            yield self.kept[label, year, age] + self.discarded[label, year, age]

    def spawners(self, year, ages, in_eggs=False, numbers=None):
        return sum(
            (numbers or self.N)[year, age]
            * self.lives_to_spawn(year, age)
            * self.spawning_biomass_per_fish(year, age)
            * (self.biology("eggs_per_weight", year, age) if in_eggs else 1)
            for age in ages
        )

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
        spawned = year - (self.ages[0] if wild.lag is None else wild.lag)
        ages = self.ages if year > spawned >= self.years[0] else self.ages[1:]
        numbers, females = None, 1.0
        if wild.spawners == "esbi":
            fraction = self.settings.biology.female_fraction
            numbers = self.effective
            females = (self.settings.esbi.female_fraction or fraction) / fraction
        stock = self.spawners(max(spawned, self.years[0]), ages, wild.spawners == "eggs", numbers)
        stock *= females
        if wild.curve == "proportional":
            return parameter("alpha") * stock
        if wild.curve == "ricker":
            return parameter("alpha") * stock * math.exp(-parameter("beta") * stock)
        if wild.curve == "beverton_holt":
            return parameter("alpha") * stock / (1 + parameter("beta") * stock)
        last, alive, per_recruit = self.years[-1], 1.0, 0.0
        for age in range(self.ages[0], 400 if self.settings.plus_group else self.ages[-1] + 1):
            age = min(age, self.ages[-1])
            time = self.settings.biology.spawning_time + self.biology(
                "m_before_spawning", last, age
            )
            to_spawning = math.exp(-time * self.M[last, age])
            per_recruit += alive * to_spawning * self.spawning_biomass_per_fish(last, age)
            alive *= math.exp(-self.M[last, age])
        per_recruit *= females * (self.powers()[1] if numbers else 1)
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
            if self.settings.esbi:
                worth = share * self.powers()[1] + (1 - share) * self.stocked_power(first - age)
                self.effective[first, age] = number * worth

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
            predicted = (
                wild_years[youngest if wild.lag is None else wild.lag :]
                if free_early
                else wild_years
            )
            spread = self.deviations("recruitment.wild.vary", wild.vary, predicted)
        process = self.settings.mortality.process_error
        error = {
            age: self.deviations("mortality.process_error", process, self.years[:-1], f",{age}")
            for age in self.ages
        }
        everywhere = [(y, a) for y in [*years, years[-1] + 1] for a in self.ages]
        self.N, self.wild = dict.fromkeys(everywhere, 0.0), dict.fromkeys(everywhere, 0.0)
        self.effective = dict.fromkeys(everywhere, 0.0)  # numbers times RPI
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
            if wild and wild.spawners == "esbi":
                self.effective[year, youngest] = self.wild[year, youngest] * self.powers()[1]
                self.effective[year, youngest] += hatchery * self.stocked_power(year - youngest)
            for age in self.ages:
                assumed = self.at_age("initial.mortality", initial.mortality, year, age)
                surviving = math.exp(-self.Z.get((year, age), assumed) + error[age].get(year, 0))
                surviving *= self.settings.plus_group or age < oldest
                for numbers in (self.N, self.wild, self.effective):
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
