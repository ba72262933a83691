"""Users' terms and quantities, which see the whole stock."""

from dataclasses import replace
from functools import partial

from scaa.model import structure
from scaa.model.stock import array_shapes, as_stock
from scaa.problem.functions import add_function, add_parameters
from scaa.problem.registry import Registry
from scaa.spec.extensions import forms
from scaa.spec.settings.functions import Term


def add_terms(registry: Registry, model: structure.Model) -> structure.Model:
    """The model with them. They come last, as they can read every other parameter."""
    settings, aligner = registry.settings, registry.aligner
    terms, quantities = (forms(kind, settings.extensions) for kind in ("term", "quantity"))
    if not (terms or quantities):
        return model
    sections, biology = {x: settings.terms.get(x, Term()) for x in terms}, registry.inputs.biology
    own = {
        name: add_parameters(registry, f"terms.{name}", form, sections[name], {})
        for name, form in terms.items()
    }

    entries = [entry for block in registry.blocks.values() for entry in block]
    years, ages = len(aligner.years), len(aligner.ages)
    add = partial(
        add_function,
        registry,
        shapes=(array_shapes(model, len(entries)),),
        first=partial(
            as_stock,
            years=aligner.years,
            ages=aligner.ages,
            names=[(entry.name, entry.logged) for entry in entries],
        ),
    )
    takes = f"a stock whose arrays are [year, age], of shape {(years, ages)}"

    def term(name: str) -> structure.Term:
        varying = dict(quantity.varying) if (quantity := own[name]) else {}
        shapes = [(years,) if at in varying else () for at in range(len(terms[name].parameters))]
        by_year = [key for at, key in enumerate(terms[name].parameters) if at in varying]
        note = "".join(f" ({key} varies, and so is an array by year)" for key in by_year)
        words = (takes + note, "one number, such as the .sum() over years" + note)
        function = add(terms[name], result=(), words=words, parameters=tuple(shapes))
        return structure.Term(
            function=function, parameters=quantity, emphasis=sections[name].emphasis
        )

    words = (takes, f"a value for each of the {years} years, such as a .sum(axis=1) over ages")
    return replace(
        model,
        biology=replace(
            model.biology, maturity=biology.maturity, spawning_weight=biology.spawning_weight
        ),
        terms=tuple(map(term, terms)),
        quantities=tuple(add(form, result=(years,), words=words) for form in quantities.values()),
    )
