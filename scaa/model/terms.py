"""Users' terms and quantities, of the stock that a model has found."""

from scaa.model.dynamics import Dynamics, spawning_biomass
from scaa.model.parameters import each_parameter
from scaa.model.parts import Array, ByYear, Scalar
from scaa.model.stock import array_shapes
from scaa.model.structure import Model, Term


def _stock(model: Model, dynamics: Dynamics) -> dict[str, Array]:
    """The arguments of a user's traced function, under the names that users know."""
    population, rates, biology = dynamics.population, dynamics.rates, model.biology
    known = {
        "N": population.numbers,
        "N_wild": population.wild,
        "N_stocked": population.stocked,
        "Z": rates.total,
        "M": rates.natural,
        "lamprey": model.mortality.lamprey,
        "weight": biology.weight,
        "maturity": biology.maturity,
        "spawning_weight": biology.spawning_weight,
        "S_spawn": rates.spawning_survival,
        "ssb": spawning_biomass(model, dynamics, population.numbers),
        "parameters": model.vector,
    }
    for fleet, fishing, kill in zip(model.fleets, dynamics.fishing, dynamics.kill, strict=True):
        own = {"F": fishing.total, "F_retained": fishing.retained, "kill": kill}
        known |= {f"{name}:{fleet.label}": values for name, values in own.items()}
    for gear, found in zip(model.gears, dynamics.gears, strict=True):
        known[f"selectivity:{gear.label}"] = found.selectivity
        known[f"catchability:{gear.label}"] = found.catchability
    return {name: known[name] for name in array_shapes(model, len(model.vector))}


def users_term(model: Model, dynamics: Dynamics, term: Term) -> Scalar:
    varying = dict(term.parameters.varying) if term.parameters else {}
    own = each_parameter(term.parameters)
    own = [values if at in varying else values[0] for at, values in enumerate(own)]
    return term.emphasis * term.function(_stock(model, dynamics), *own)


def users_quantities(model: Model, dynamics: Dynamics) -> dict[str, ByYear]:
    return {each.name: each(_stock(model, dynamics)) for each in model.quantities}
