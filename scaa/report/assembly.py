"""The whole report of a fit: its own sections, then those of the results that belong with it."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain

from scaa.assessment.result import Fit
from scaa.report import sections
from scaa.report.page import Block, Notice, Page, Section, failure
from scaa.report.related import TITLES, Related, Result

_FIT_SECTIONS: dict[str, tuple[Callable[[Fit], Iterable[Block]], ...]] = {
    "The stock": (sections.stock,),
    "Data": (sections.data,),
    "Fit to the data": (sections.fits_to_totals, sections.fits_to_ages, sections.residual_checks),
    "Selectivity and catchability": (sections.selectivity,),
    "Mortality": (sections.mortality,),
    "Recruitment and origin": (sections.recruitment,),
    "Priors": (sections.prior_comparison,),
}


def _section(title: str, parts: Iterable[Callable[[], Iterable[Block]]]) -> Section:
    blocks: list[Block] = []
    for part in parts:
        try:
            blocks.extend(part())
        except Exception as error:
            blocks.append(failure(f"Part of the section '{title}'", error))
    return Section(title, blocks)


def _own_warnings(fit: Fit, result: Result) -> list[str]:
    return [text for text in result.summary.get("warnings", ()) if text not in fit.warnings]


def _others_in_brief(fit: Fit, related: Related) -> Iterator[Block]:
    points = []
    for result in related.current:
        count = len(_own_warnings(fit, result))
        points.append(
            TITLES[result.kind] + f", with {count} warning{'s' * (count > 1)}" * bool(count)
        )
    if points:
        yield Notice("plain", "Also in this report", points=points)
    if related.left_out:
        yield Notice("warning", "Left out, as not results of this fit", points=related.left_out)


def _result_blocks(fit: Fit, result: Result) -> Iterator[Block]:
    if warnings := _own_warnings(fit, result):
        yield Notice("warning", "Warnings", points=warnings)
    if result.kind == "esbi":
        from scaa.report.strains import esbi_blocks

        yield from esbi_blocks(result.folder)
    if notes := result.summary.get("notes"):
        yield Notice("plain", "Notes", points=notes)


def fit_page(fit: Fit, related: Related) -> Page:
    def own(title: str, parts: Iterable[Callable[[Fit], Iterable[Block]]]) -> Section:
        return _section(title, (partial(part, fit) for part in parts))

    kinds = [result.kind for result in related.current]
    others = (
        _section(
            TITLES[result.kind] + f" ({result.folder.name})" * (kinds.count(result.kind) > 1),
            [partial(_result_blocks, fit, result)],
        )
        for result in related.current
    )
    parts = chain(
        [own("Verdict", (sections.verdict, partial(_others_in_brief, related=related)))],
        (own(*section) for section in _FIT_SECTIONS.items()),
        others,
        [own("Tables", (sections.numbers,)), own("Settings used", (sections.settings_used,))],
    )
    years, ages = fit.spec.years, fit.spec.ages
    subtitle = f"Catch-at-age assessment of {years[0]}-{years[-1]}, ages {ages[0]} to {ages[-1]}+"
    return Page(fit.spec.name, subtitle, list(parts), not_converged=not fit.converged)
