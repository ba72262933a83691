"""The fish's biology, and their mortality from all causes."""

from typing import Annotated, NamedTuple

from scaa.forms.lazy import jnp
from scaa.model.cohorts import mean_survival, survival_to
from scaa.model.observations.covariates import affected
from scaa.model.parameters import ParameterSet
from scaa.model.parts import Array, ByAge, ByYear, ByYearAge, Part, Repeated, Scalar
from scaa.model.processes import Process


class Biology(Part):
    weight: Repeated[ByYearAge]
    spawning_biomass: Repeated[ByYearAge]  # of females, per fish alive at spawning
    spawning_output: Repeated[ByYearAge]  # the same, or eggs if the stock-recruit curve takes them
    spawning_time: Scalar
    # In place of that, the shares of F and of other deaths that come before spawning.
    f_before_spawning: Repeated[ByYearAge] | None
    m_before_spawning: Repeated[ByYearAge] | None
    staying: ByAge | None  # without a plus group: 0 at the oldest age, and otherwise 1
    maturity: ByYearAge | None = None  # these two are only for users' functions
    spawning_weight: ByYearAge | None = None


class Rates(NamedTuple):
    natural: ByYearAge  # M
    total: ByYearAge  # Z
    survival: ByYearAge  # to the next year, before any process error
    mean_survival: ByYearAge  # the mean fraction alive over the year
    spawning_survival: ByYearAge


class Mortality(Part):
    """All but the fleets'."""

    known_natural: Repeated[ByYearAge] | None = None
    natural: ParameterSet | None = None  # or else M is a parameter for each group of ages
    groups: Annotated[Array, "parameter age"] | None = None
    natural_deviations: Process | None = None
    lamprey: Repeated[ByYearAge]
    process_error: Process | None  # of log survival

    def natural_rate(self, multiplier: ByYear | None) -> ByYearAge:
        """`multiplier` is that of covariates."""
        rate = self.known_natural
        if self.natural:
            rate = jnp.broadcast_to(self.natural.natural() @ self.groups, self.lamprey.shape)
        if self.natural_deviations:
            rate = rate * jnp.exp(self.natural_deviations.by_year)
        return affected(rate, multiplier)


def rates_of(biology: Biology, natural: ByYearAge, lamprey: ByYearAge, total: ByYearAge) -> Rates:
    survival = jnp.exp(-total)
    if biology.f_before_spawning is None:
        to_spawning = survival_to(biology.spawning_time, total)
    else:
        other = natural + lamprey
        to_spawning = survival_to(biology.m_before_spawning, other)
        to_spawning *= survival_to(biology.f_before_spawning, total - other)
    staying = survival if biology.staying is None else survival * biology.staying
    return Rates(natural, total, staying, mean_survival(total, survival), to_spawning)
