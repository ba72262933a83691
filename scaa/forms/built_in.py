"""The marked functions of this folder, by kind and name."""

from types import ModuleType

from scaa.forms import compositions, recruitment, selectivity
from scaa.forms.marks import MARK, Form, marked

MODULES: dict[str, ModuleType] = {
    "curve": selectivity,
    "stock_recruit": recruitment,
    "composition_likelihood": compositions,
}
BUILT_IN: dict[str, dict[str, Form]] = {
    kind: {function.__name__: getattr(function, MARK) for function in marked(vars(module))}
    for kind, module in MODULES.items()
}
# Choices of the same settings that are not functions.
OTHER_CHOICES = {"curve": ("by_age", "fixed"), "stock_recruit": ("none",)}
# What the model gives to a function that has an argument of this name.
OFFERED = {
    "stock_recruit": ("unfished_spawners",),
    "composition_likelihood": ("mean_sample_size",),
}
