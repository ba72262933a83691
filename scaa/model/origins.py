"""Wild and stocked fish, and strains.

They all survive alike, so they are bookkeeping: the fish of any origin are the cohorts that follow
from weighting each fish as it enters the model.
"""

from typing import Annotated, NamedTuple

from scaa.model.parameters import ParameterSet
from scaa.model.parts import Array, ByAge, ByRecruitYear, ByYearAge, Part, Repeated
from scaa.model.step import follow


class OriginWeights(NamedTuple):
    """What a fish counts for, for life: 1 or 0, its chance of being of a strain, or its RPI.

    A first axis gives several origins at once.
    """

    stocked: Array  # [..., year of recruitment]
    first_stocked: Array  # [..., age], of the stocked fish that are there in the first year
    wild: Array  # [..., 1]


ALL_FISH = OriginWeights(1.0, 1.0, 1.0)
WILD_FISH = OriginWeights(0.0, 0.0, 1.0)
STOCKED_FISH = OriginWeights(1.0, 1.0, 0.0)


class Arrivals(NamedTuple):
    """The fish that enter the model: as recruits, or as the older fish of its first year."""

    stocked: ByRecruitYear
    wild: ByRecruitYear
    first_stocked: ByAge = 0.0
    first_wild: ByAge = 0.0
    history: Array = None  # [age, earlier year]: or else those are survivors of earlier recruits

    def weighted(self, weights: OriginWeights) -> tuple[Array, Array]:
        """The first year's older fish [..., age], and the recruits from then on [year, ...]."""
        recruits = (weights.stocked * self.stocked + weights.wild * self.wild).T
        if self.history is None:
            older = weights.first_stocked * self.first_stocked + weights.wild * self.first_wild
            return older, recruits
        past = self.history.shape[1]
        return (self.history @ recruits[:past]).T, recruits[past:]

    def cohorts(self, weights: OriginWeights, survival: ByYearAge) -> Array:
        """[year, ..., age]."""
        return follow(*self.weighted(weights), survival)


class Powers(Part):
    """The strains' reproductive power indices, where the ESBI is part of the model."""

    rpi: ParameterSet
    # The share of fish that has each of those parameters.
    stocked: Annotated[Array, "recruit_year parameter"]
    first_stocked: Annotated[Array, "age parameter"]
    by_strain: Annotated[Array, "strain parameter"]  # with wild fish last
    spawning_biomass: Repeated[ByYearAge]  # of the ESBI's females, per fish alive at spawning

    def weights(self) -> OriginWeights:
        rpi = self.rpi.natural()[0]
        return OriginWeights(self.stocked @ rpi, self.first_stocked @ rpi, self.by_strain[-1] @ rpi)
