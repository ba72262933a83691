"""The whole way from parameters and data to the limits and the years ahead, for `jax.grad`."""

import jax
from jax import Array

from scaa.advice.equations.baseline import Fish, State, Terms, curve_of, wild_pool
from scaa.advice.equations.limits import Limits, Rules
from scaa.advice.equations.projection import Luck, Plan, Year, projected, year_limits
from scaa.model.structure import Layout


def mean_luck(past: Luck, terms: Terms) -> Luck:
    """From each fitted year's: mean recruitment, and no new process error."""
    survival = terms.stocked_years @ past.post_stocking
    return Luck(terms.wild_years @ past.wild, survival, 0 * past.process_error[0])


def expected_year(layout: Layout, state: State, terms: Terms) -> Year:
    past = state.past
    wild = wild_pool(curve_of(layout), past.wild_recruits, past.parents, state.breeding.curve)
    luck = mean_luck(Luck(wild, past.post_stocking, past.process_error), terms)
    return Year(state.stock, state.breeding, state.fish, luck)


def advised(layout: Layout, state: State, terms: Terms, plan: Plan, rules: Rules) -> Limits:
    return year_limits(curve_of(layout), expected_year(layout, state, terms), plan, rules)


def years_ahead(
    layout: Layout, state: State, terms: Terms, plans: Plan, rules: Rules, at_limit: bool = False
) -> dict[str, Array]:
    """Quantity -> [year], under each year's plan."""
    wild, first = curve_of(layout), expected_year(layout, state, terms)

    def a_year(carry: tuple[Fish, Rules], plan: Plan) -> tuple[tuple, dict[str, Array]]:
        year, rules = first._replace(fish=carry[0]), carry[1]
        if at_limit:
            plan, rules = caught_in_full(year_limits(wild, year, plan, rules), plan, rules)
        fish, quantities = projected(wild, year, plan, rules.target)
        return (fish, rules), quantities

    return jax.lax.scan(a_year, (state.fish, rules), plans)[1]


def caught_in_full(limits: Limits, plan: Plan, rules: Rules) -> tuple[Plan, Rules]:
    """The plan that takes these limits, and the rules of the year after."""
    plan = plan._replace(multiplier=0 * plan.multiplier, harvest=limits.limit)
    return plan, rules._replace(previous=limits.limit)
