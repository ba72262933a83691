"""From tables of field samples to the tables that a model reads.

Every function takes and returns pandas tables, raises `InputError` for input it cannot use, and
issues a `PrepWarning` for whatever it had to fill in, leave out or extrapolate.
"""

from scaa.inputs.stocking import recruits_to_unit, yearling_equivalents
from scaa.prep.age_key import age_composition
from scaa.prep.ageing import ageing_error
from scaa.prep.catch_curves import catch_curve
from scaa.prep.growth import fit_growth, length_at_age
from scaa.prep.kill import total_kill
from scaa.prep.lamprey import fit_wounding, lamprey_mortality
from scaa.prep.maturity import fit_maturity, maturity_at_age
from scaa.prep.movement import blend_movement, movement_matrix
from scaa.prep.samples import NotConvergedWarning, PrepWarning
from scaa.prep.selectivity import blend_selectivity, selectivity_from_composition
from scaa.prep.survey import survey_index
from scaa.prep.weight import fit_length_weight, weight_at_age
from scaa.spec.life_history import maximum_age_mortality, pauly_mortality

__all__ = [
    "NotConvergedWarning",
    "PrepWarning",
    "age_composition",
    "ageing_error",
    "blend_movement",
    "blend_selectivity",
    "catch_curve",
    "fit_growth",
    "fit_length_weight",
    "fit_maturity",
    "fit_wounding",
    "lamprey_mortality",
    "length_at_age",
    "maturity_at_age",
    "maximum_age_mortality",
    "movement_matrix",
    "pauly_mortality",
    "recruits_to_unit",
    "selectivity_from_composition",
    "survey_index",
    "total_kill",
    "weight_at_age",
    "yearling_equivalents",
]
