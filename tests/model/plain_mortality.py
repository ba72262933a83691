"""Selectivity and mortality by cause, cell by cell from docs/model.md."""

import math

import numpy as np

from tests.model.plain_time import PlainValues


def logistic(x, inflection, slope):
    return 1 / (1 + math.exp(-slope * (x - inflection)))


class PlainMortality(PlainValues):
    """Cells are dictionaries keyed by (year, age)."""

    def __init__(self, spec, values):
        super().__init__(spec, values)
        self.cells = [(year, age) for year in self.years for age in self.ages]
        self.curves = {}
        self._mortality()

    def matrix(self, cells):
        return np.array([[cells[year, age] for age in self.ages] for year in self.years])

    def biology(self, key, year, age):
        return self.at_age(f"biology.{key}", getattr(self.settings.biology, key), year, age)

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
        assumed = self._assumed_intensity(path, fleet, fishing, {y: intensity[y] for y in known})
        intensity |= {y: assumed[y] for y in fishing if y not in q}
        for year, others in fleet.gap_years.items():
            intensity[year] = np.mean([intensity[other] for other in others])
        return intensity

    def _assumed_intensity(self, path, fleet, fishing, by_effort):
        """`intensity` by year. Adds the terms that hold catchability x effort to it."""
        setting, q, name = fleet.intensity, fleet.catchability, f"{path}.intensity"
        unknown = [y for y in fishing if y not in by_effort]
        scaled = [
            y
            for y in by_effort
            if q.fixed or q.prior or self.observed_catch(f"{path}.catch", fleet.catch, y) > 0
        ]
        if by_effort and setting.vary.sd:
            years = [
                y for i, y in enumerate(fishing) if set(fishing[max(i - 1, 0) : i + 2]) - {*scaled}
            ]
            before = self.total
            if years:
                self.parameter(name, setting)
            self.total = before + (self.total - before) * len(years) / len(fishing)
            assumed = self.varying(name, setting, years)
            gaps = [math.log(by_effort[y] / assumed[y]) for y in years if y in by_effort]
        elif by_effort and not scaled and setting.vary.kind == "constant":
            assumed = self.varying(name, setting, fishing)
            gaps = [np.mean([math.log(by_effort[y] / assumed[y]) for y in by_effort])]
        else:
            assumed, gaps = self.varying(name, setting, unknown), []
        self.total += sum(gap**2 / (2 * 0.05**2) for gap in gaps)
        return assumed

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
