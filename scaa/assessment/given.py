"""What a public function was given as its model, and as its seed.

A model is an object, a path or a shipped name. A function that needs a fit calls `open_fit`.
"""

import os
from pathlib import Path
from typing import TypeGuard

import numpy as np

from scaa.assessment.results.fit import Fit, is_saved_fit, open_fit
from scaa.extensions.loading import load_extensions
from scaa.io.models.locating import shipped_models
from scaa.io.models.reading import read_model
from scaa.problem.checking import checked
from scaa.spec.errors import InputError
from scaa.spec.options import SEED
from scaa.spec.spec import Spec

Model = Fit | Spec | str | Path


def as_model(model: Model) -> Fit | Spec:
    """A fit or its folder gives the fit; anything else, a spec."""
    if isinstance(model, Fit) or (isinstance(model, str | os.PathLike) and is_saved_fit(model)):
        return open_fit(model)
    return as_spec(model)


def as_spec(model: Model) -> Spec:
    """The model as a spec. A fit gives the spec that was fitted."""
    if isinstance(model, Spec):
        return model
    if is_model_file(model):
        return checked(read_model, model, extensions=load_extensions(None))
    if not isinstance(model, Fit | str | os.PathLike):
        raise InputError(
            f"A {type(model).__name__} is not a model. Give a model file, a shipped name such as "
            "'wiim', a fit's folder, or what scaa.load or scaa.fit returns."
        )
    return open_fit(model).spec


def is_model_file(model: object) -> TypeGuard[str | Path]:
    """Whether it is a path, but not a fit's. A shipped name wins over a fit of that name."""
    if not isinstance(model, str | os.PathLike):
        return False
    path = Path(model)
    is_model = str(model).lower() in shipped_models() or os.path.isfile(path / "model.toml")
    return is_model or not is_saved_fit(path)


def generator(seed: int | np.random.Generator) -> np.random.Generator:
    """A generator from a seed. A number is checked, and NumPy's other kinds of seed are not."""
    if np.isscalar(seed):
        SEED.check(seed)
    return np.random.default_rng(seed)
