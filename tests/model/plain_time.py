"""Settings, tables and parameters through time, read afresh with plain loops."""

import math

import numpy as np


def normal(residual, sd):
    return residual**2 / (2 * sd**2) + math.log(sd)


class PlainValues:
    """`values` maps parameter names to natural units. `total` gathers the objective."""

    def __init__(self, spec, values):
        self.spec, self.settings, self.values = spec, spec.settings, values
        self.years, self.ages = list(spec.years), list(spec.ages)
        self.frames = {path: spec.table(path) for path in spec.tables}
        self.total = 0.0
        self.read = set()

    def value(self, name):
        self.read.add(name)
        return self.values[name]

    def yearly(self, path, setting, year, default=math.nan):
        if setting is None:
            return default
        if not isinstance(setting, str):
            return setting
        return self.frames[path].iloc[:, 0].get(year, math.nan)

    def at_age(self, path, setting, year, age, default=0.0):
        if isinstance(setting, str):
            frame = self.frames[path]
            return frame.at[year if len(frame) > 1 else frame.index[0], age]
        if isinstance(setting, dict):
            return setting[max(step for step in setting if step <= age)]
        if isinstance(setting, tuple):
            return setting[age - self.ages[-1] - 1]
        return default if setting is None else setting

    def parameter(self, name, setting):
        if setting.same_as:
            return self.value(setting.same_as)
        if setting.fixed:
            return setting.start
        first_use, value, prior = name not in self.read, self.value(name), setting.prior
        if prior and first_use:
            if prior.mean is not None:
                term = normal(value - prior.mean, prior.sd)
            elif prior.pauly:
                pauly = prior.pauly
                log_median = (
                    -0.277 * math.log(pauly.length_cm)
                    + 0.655 * math.log(pauly.growth_rate)
                    + 0.465 * math.log(pauly.temperature)
                )
                term = normal(math.log(value) - log_median, prior.log_sd or 0.057)
            else:
                term = normal(math.log(value / prior.median), prior.log_sd)
            self.total += prior.emphasis * term
        return value

    def sd(self, path, spread, year):
        yearly = self.yearly(f"{path}.table", spread.table, year, 1.0)
        if spread.sigma_ratio:
            return yearly * spread.sigma_ratio * self.parameter("sigma", self.settings.sigma)
        if spread.table is not None and spread.start is None:
            return yearly
        return yearly * self.parameter(path, spread)

    def deviations(self, path, vary, active, suffix=""):
        """Year -> deviation, for the years in which it has an effect."""
        if vary.kind == "constant" or not active:
            return dict.fromkeys(active, 0.0)
        own = list(active)
        if vary.kind in ("ar1", "random_walk") and vary.emphasis and not vary.observed_years_only:
            own = list(range(own[0], own[-1] + 1))
        own = [year for year in own if year <= (vary.until or math.inf)]

        def estimate(label):
            return self.value(f"{path}[{label}{suffix}]")

        path_of = {}
        for index, year in enumerate(own):
            elapsed = year - self.years[0]
            if vary.kind in ("linear", "quadratic"):
                path_of[year] = estimate("linear") * elapsed
                path_of[year] += estimate("quadratic") * elapsed**2 if vary.kind != "linear" else 0
            elif vary.kind == "blocks":
                begun = [start for start in vary.years if start <= year]
                path_of[year] = estimate(begun[-1]) if begun else 0.0
            elif vary.kind == "free":
                path_of[year] = estimate(year) if index else 0.0
            elif vary.kind == "random_walk":
                path_of[year] = path_of[own[index - 1]] + estimate(year) if index else 0.0
            elif vary.sum_to_zero and year == own[-1]:
                path_of[year] = -sum(path_of.values())
            else:
                path_of[year] = estimate(year)
        if vary.sum_to_zero:
            mean = np.mean(list(path_of.values()))
            path_of = {year: value - mean for year, value in path_of.items()}
        if vary.sd and vary.emphasis:
            self._penalise(path, vary, path_of)
        return {
            year: path_of[min(year, own[-1])] + vary.drift * (min(year, own[-1]) - own[0])
            for year in active
        }

    def _penalise(self, path, vary, path_of):
        previous = None
        for year, value in path_of.items():
            sd = self.sd(f"{path}.sd", vary.sd, year)
            if vary.kind == "white_noise":
                term = normal(value, sd) - vary.sum_to_zero * math.log(sd) / len(path_of)
            elif vary.kind == "random_walk":
                term = 0.0 if previous is None else normal(value - previous, sd)
            else:
                rho = self.parameter(f"{path}.correlation", vary.correlation)
                stationary = sd / math.sqrt(1 - rho**2)
                term = (
                    normal(value, stationary)
                    if previous is None
                    else normal(value - rho * previous, sd)
                )
            self.total += vary.emphasis * term
            previous = value

    def varying(self, path, setting, active=None, logged=True):
        active = self.years if active is None else active
        if not active:
            return {}
        base = self.parameter(path, setting)
        logged = logged if setting.scale is None else setting.scale == "log"
        return {
            year: base * math.exp(deviation) if logged else base + deviation
            for year, deviation in self.deviations(f"{path}.vary", setting.vary, active).items()
        }
