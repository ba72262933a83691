"""Equilibrium quantities when the recent pattern of fishing is scaled up and down."""

import numpy as np
import pandas as pd

from scaa.advice.baseline import Baseline
from scaa.advice.per_recruit import scale_to_ssbr, spawners, survivorship
from scaa.advice.recruitment import Curve
from scaa.advice.stock import MAXIMUM_F, Stock, mean_survival, ratio
from scaa.spec.table import Floats

GOLDEN = (np.sqrt(5) - 1) / 2


class Equilibrium:
    """`scale` is [draw]: the F of all fleets together at the most selected age."""

    def __init__(self, stock: Stock, curve: Curve | None) -> None:
        self.stock, self.curve = stock, curve
        fished = stock.recent[0].any()
        fishing = (stock.recent if fished else stock.pattern).sum(axis=1)
        landed = stock.recent_landed if fished else stock.landed
        largest = fishing.max(axis=1, keepdims=True)
        self.recent = largest[:, 0] * fished
        self.pattern = ratio(fishing, largest)
        self.landed_weight = ratio(np.sum(landed * stock.harvest_weight, axis=1), largest)

    def at(self, scale: Floats) -> dict[str, Floats]:
        stock = self.stock
        fishing = scale[:, None] * self.pattern
        mortality = stock.background + fishing
        alive = survivorship(mortality) * mean_survival(mortality)
        at_spawning = spawners(stock, mortality)
        values = {
            "f": stock.reported(fishing),
            "ssbr": at_spawning @ stock.spawning_biomass,
            "yield_per_recruit": scale * np.sum(alive * self.landed_weight, axis=1),
        }
        if self.curve:
            recruits = self.curve.equilibrium(at_spawning @ stock.spawning_output)
            values["recruits"] = recruits
            values["ssb"] = recruits * values["ssbr"]
            values["yield"] = recruits * values["yield_per_recruit"]
        return values

    def scale_at(self, ssbr: Floats) -> Floats:
        """Zero where no fishing gives less, and NaN where MAXIMUM_F gives more."""
        scale = scale_to_ssbr(self.stock, self.stock.background, self.pattern, ssbr, MAXIMUM_F)
        return np.where(scale < MAXIMUM_F, scale, np.nan)

    def scale_at_msy(self) -> Floats:
        """The best of a grid, refined by golden section. NaN where yield is still rising."""
        ones = np.ones(len(self.recent))
        grid = np.concatenate([[0.0], np.geomspace(1e-4, MAXIMUM_F, 60)])
        yields = np.array([self.at(scale * ones)["yield"] for scale in grid])
        best = yields.argmax(axis=0)
        low, high = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, len(grid) - 1)]
        for _ in range(40):
            left, right = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
            rising = self.at(left)["yield"] < self.at(right)["yield"]
            low, high = np.where(rising, left, low), np.where(rising, high, right)
        scale = np.where(yields.max(axis=0) > 0, (low + high) / 2, 0.0)
        return np.where(scale < MAXIMUM_F * (1 - 1e-6), scale, np.nan)


def reference_points(baseline: Baseline, stock: Stock, target: Floats) -> dict[str, Floats]:
    """Quantity -> [draw]."""
    remarks, curve = baseline.remarks, baseline.recruitment.curve
    equilibrium = Equilibrium(stock, curve)
    if not equilibrium.recent[0]:
        remarks.note("No fleet fished recently, so F reference points weigh the fleets equally.")
    recent = equilibrium.at(equilibrium.recent)
    unfished = equilibrium.at(np.zeros_like(target))
    points = {
        "ssbr": recent["ssbr"],
        "ssbr_unfished": unfished["ssbr"],
        "spr": recent["ssbr"] / unfished["ssbr"],
        "yield_per_recruit": recent["yield_per_recruit"],
        "f_recent": recent["f"],
    }
    if baseline.advice.has_target:
        points["ssbr_target"] = target
        points["spr_target"] = target / unfished["ssbr"]
        points["f_target"] = equilibrium.at(equilibrium.scale_at(target))["f"]
    for spr in baseline.advice.spr:
        scale = equilibrium.scale_at(spr * unfished["ssbr"])
        points[f"f_spr_{100 * spr:g}"] = equilibrium.at(scale)["f"]
    if curve:
        scale = equilibrium.scale_at_msy()
        best = equilibrium.at(scale)
        for name, key in (("msy", "yield"), ("f_msy", "f"), ("ssb_msy", "ssb")):
            points[name] = np.where(np.isnan(scale), np.nan, best[key])
        points["ssb_unfished"] = unfished["ssb"]
        _remark_on_msy(baseline, unfished["ssb"][0])
    if missing := [name for name, values in points.items() if np.isnan(values[0])]:
        remarks.warn(f"Left blank, as no F up to {MAXIMUM_F:g} reaches them: {', '.join(missing)}.")
    return points


def _remark_on_msy(baseline: Baseline, unfished: float) -> None:
    remarks, fitted = baseline.remarks, baseline.fit.series("ssb")["estimate"].max()
    if baseline.spec.settings.recruitment.stocked:
        remarks.note("MSY is that of the stock-recruit curve with no stocking.")
    if unfished == 0:
        remarks.warn("On its stock-recruit curve the stock cannot replace itself: MSY is zero.")
    elif unfished > 20 * fitted:
        remarks.warn(
            f"The stock-recruit curve puts unfished spawning biomass at {unfished / fitted:.3g} "
            "times the largest fitted value. MSY is an extrapolation far beyond the data."
        )


def per_recruit_table(baseline: Baseline, stock: Stock, target: Floats) -> pd.DataFrame:
    """At the estimate, from no fishing to well past the recent F, the target and 15% SPR."""
    curve = baseline.recruitment.curve
    equilibrium = Equilibrium(stock.estimate(), curve and Curve(curve.name, curve.arguments[:, :1]))
    unfished = equilibrium.at(np.zeros(1))["ssbr"]
    far = np.fmin(equilibrium.scale_at(np.fmin(0.15 * unfished, target[:1])), 2.0)
    scales = np.linspace(0, 1.5 * max(far[0], equilibrium.recent[0]), 101)
    table = pd.DataFrame(equilibrium.at(scales))
    table.insert(2, "spr", table["ssbr"] / unfished[0])
    return table
