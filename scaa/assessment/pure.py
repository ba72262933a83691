"""A model's objective as a pure JAX function, for other libraries' optimisers and samplers."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

from scaa.assessment.fitting.starts import cold_start
from scaa.assessment.given import Model, as_model
from scaa.assessment.results.draws import fitted_values
from scaa.assessment.results.fit import Fit
from scaa.compiled.evaluator import Evaluator
from scaa.extensions.diagnosis import require_numbers
from scaa.inference.box import Floats
from scaa.model import engine
from scaa.problem.assembly import Problem, build_problem
from scaa.spec.errors import InputError, suggest


@dataclass(frozen=True, eq=False, repr=False)
class PureObjective:
    """The negative log posterior. Its attributes are dicts with the keys of its argument."""

    _problem: Problem
    _values: Floats  # the whole vector, for the parameters that are not free
    lower: dict[str, float]
    upper: dict[str, float]
    logged: dict[str, bool]  # the number is the log of the parameter
    random: dict[str, bool]  # a fit integrates it out

    def __call__(self, parameters: Mapping[str, Array | float]) -> Array:
        problem = self._problem
        return engine.objective(problem.layout, self.vector(parameters), jnp.asarray(problem.data))

    def vector(self, parameters: Mapping[str, Array | float]) -> Array:
        """The model's whole parameter vector."""
        if not isinstance(parameters, Mapping):
            raise InputError("Give the parameters as a dict like the `start` of scaa.objective.")
        for name in parameters.keys() - self.logged.keys():
            raise InputError(f"There is no free parameter '{name}'. {suggest(name, self.logged)}")
        for name in self.logged:
            if name not in parameters or jnp.ndim(parameters[name]):
                raise InputError(f"Give one number for {name}. For many points, use jax.vmap.")
        problem = self._problem
        positions = np.array([problem.parameters.positions[name] for name in self.logged], int)
        free = jnp.array([parameters[name] for name in self.logged], dtype=float)
        return jnp.asarray(self._values).at[positions].set(free)


def objective(spec: Model) -> tuple[PureObjective, dict[str, Array]]:
    """Give a model's objective as a pure JAX function, for another optimiser or sampler.

    The function takes a dict of the free parameters, named as in `Fit.parameters`. Each value is on
    the scale on which it is estimated: its log where `function.logged` says so. The function does
    not enforce the bounds, `function.lower` and `function.upper`, which are on that scale too.

    Args:
        spec: A model as `load` takes it, or a fit.

    Returns:
        The pair `function, start`: the negative log posterior, and the values at which a fit would
        start, or at which the given fit ended.

    Example:
        >>> import jax
        >>> fit = scaa.fit("wiim")
        >>> function, estimates = scaa.objective(fit)
        >>> abs(float(jax.jit(function)(estimates)) - fit.objective) < 1e-6
        True
    """
    model = as_model(spec)
    problem = model.problem if isinstance(model, Fit) else build_problem(model)
    parameters = problem.parameters
    free = parameters.free
    if isinstance(model, Fit):
        problem.require_code()
        values = fitted_values(model)
        free = np.isin(parameters.names, model.labels["estimated"])
    else:
        evaluator = Evaluator(problem)
        values = cold_start(evaluator, free)
        require_numbers(evaluator, values)
        if problem.tuned:
            warnings.warn(
                f"A fit tunes the SD of {', '.join(problem.tuned)}, and this function holds it at "
                "its start. Give scaa.objective the fit, to hold it at its tuned value.",
                stacklevel=3,
            )
    if parameters.random[free].any():
        warnings.warn(
            "This function is joint in the parameters and the random effects, as a sampler needs. "
            "A fit integrates those out (see function.random), so it has another objective.",
            stacklevel=3,
        )
    names = np.array(parameters.names)[free].tolist()

    def named(column: np.ndarray) -> dict:
        return dict(zip(names, column[free].tolist(), strict=True))

    columns = (parameters.lower, parameters.upper, parameters.logged, parameters.random)
    start = {name: jnp.asarray(np.float64(value)) for name, value in named(values).items()}
    return PureObjective(problem, values, *map(named, columns)), start
