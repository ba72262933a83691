"""The older fish of the first year."""

from typing import Annotated

from scaa.forms.lazy import jnp
from scaa.model.arithmetic import masked_log
from scaa.model.cohorts import survivorship
from scaa.model.origins import Arrivals
from scaa.model.parts import Array, ByAge, ByRecruitYear, Part, Scalar


class InitialPenalty(Part):
    centre: ByAge | None  # None for the equilibrium with the first year's recruits and mortality
    weight: ByAge
    sd: Scalar
    log_centre_weight: Scalar  # of ASAP's term in ln(centre)

    def score(self, numbers: ByAge, recruits: Scalar, mortality: ByAge) -> ByAge:
        centre = recruits * survivorship(mortality) if self.centre is None else self.centre
        log_centre = masked_log(centre, self.weight)
        residuals = (masked_log(numbers, self.weight) - log_centre) / self.sd
        constants = jnp.log(self.sd) + self.log_centre_weight * log_centre
        return self.weight * (0.5 * residuals**2 + constants)


class Initial(Part):
    """They are the survivors of earlier recruits at assumed rates, or else parameters."""

    history: Annotated[Array, "age earlier_year"] | None = None  # survivors per recruit
    log_numbers: Annotated[Array, "estimated"] | None = None
    ages: Annotated[Array, "age estimated"] = None  # the parameter that each age takes
    wild_share: ByAge = None
    stocked_share: ByAge = None
    penalty: InitialPenalty | None = None
    flat_precision: Scalar | None = None  # where they are random effects: as a process's

    def arrivals(self, stocked: ByRecruitYear, wild: ByRecruitYear) -> Arrivals:
        if self.log_numbers is None:
            return Arrivals(stocked, wild, history=self.history)
        numbers = self.ages @ jnp.exp(self.log_numbers)
        return Arrivals(stocked, wild, self.stocked_share * numbers, self.wild_share * numbers)
