"""The parameters and arrays of an ESBI that is part of the model."""

import numpy as np

from scaa.inputs.strains import WILD, model_powers, nearest_shares, strain_names
from scaa.model.origins import Powers
from scaa.problem.registry import Default, Registry
from scaa.problem.variation import add_parameter_set
from scaa.spec.errors import InputError
from scaa.spec.settings.parameters import Parameter
from scaa.spec.settings.strains import has_esbi


def add_strains(registry: Registry, spawning: np.ndarray) -> Powers | None:
    """`spawning` is the spawning biomass of a fish, [year, age]."""
    settings, spec = registry.settings, registry.aligner.spec
    esbi, recruitment = settings.esbi, settings.recruitment
    if not has_esbi(esbi, recruitment.wild):
        return None
    cause = 'recruitment.wild.spawners = "esbi", or an RPI that is estimated,'
    if not (recruitment.stocked and esbi and esbi.stocking):
        raise InputError(
            f"{cause} needs [recruitment.stocked] and esbi.stocking, the table of their strains."
        )
    if esbi.stocking_as != "shares":
        raise InputError(
            f'{cause} follows the model\'s own stocked fish. Set esbi.stocking_as = "shares".'
        )
    table, years = spec.tables["esbi.stocking"], registry.inputs.recruits.years
    powers = model_powers(esbi, strain_names(table), recruitment.wild is not None)
    shares, borrowed = nearest_shares(table, years - spec.ages[0])
    if borrowed.all():
        raise InputError(
            f"{table.source} has no fish of the model's year classes. Check its year classes."
        )
    own = {power.setting: power for power in powers.values()}
    # [strain or wild, parameter]: wild fish may share the parameter of a strain.
    uses = np.array([[power.setting == setting for setting in own] for power in powers.values()])
    hatchery = uses[: len(table.columns)]
    first_shares = nearest_shares(table, spec.years[0] - np.array(spec.ages))[0]
    females = (esbi.females or settings.biology.female_fraction) / settings.biology.female_fraction
    declared = [
        (path, power.parameter or Parameter.model_validate(power.value), Default(power.value))
        for path, power in own.items()
    ]
    return Powers(
        rpi=add_parameter_set(registry, "esbi.rpi", declared),
        stocked=shares @ hatchery,
        first_stocked=first_shares @ hatchery,
        by_strain=np.vstack([hatchery, uses[-1] * (WILD in powers)]),
        spawning_biomass=females * spawning,
    )
