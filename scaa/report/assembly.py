"""The whole report of a fit: its own sections, then those of the results that belong with it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from scaa.assessment.results.fit import Fit
from scaa.report.fit import appendix, sections
from scaa.report.page import Block, Notice, Page, Section, drawing, failure
from scaa.report.related import TITLES, Related, Result
from scaa.report.wording import suspect_verdict, target_of
from scaa.spec.digits import counted

_FOR_DECISIONS = ("advice", "projection", "esbi", "bridge")  # these come before the diagnostics


def _section(title: str, parts: Iterable[Callable[[], Iterable[Block]]]) -> Section:
    blocks: list[Block] = []
    for part in parts:
        try:
            blocks.extend(part())
        except Exception as error:
            blocks.append(failure(f"Part of the section '{title}'", error))
    return Section(title, blocks)


def _title(result: Result, related: Related) -> str:
    """Several of a kind are told apart by their folders, and advice by its target too."""
    title = TITLES[result.kind]
    if sum(each.kind == result.kind for each in related.current) == 1:
        return title
    if result.kind == "advice":
        title += f" under {target_of(result.summary)}"
    return f"{title} ({result.folder.name})"


def _limit(fit: Fit, related: Related) -> Iterator[Block]:
    if advice := next((each for each in related.current if each.kind == "advice"), None):
        from scaa.report.management import limit_notice

        yield limit_notice(advice, fit.warnings)


def _others_in_brief(fit: Fit, related: Related) -> Iterator[Block]:
    points = []
    for result in related.current:
        if result.kind == "jitter" and result.summary.get("n_better"):
            text = "A random start fitted the data better than this fit does. See Jittered starts."
            yield Notice("bad", "This is not the best optimum", text)
        count = len(result.warnings(fit))
        words = _title(result, related)
        words += ", NOT CONVERGED" * (result.summary.get("converged") is False)
        points.append(words + f", with {counted(count, 'warning')}" * bool(count))
    if points:
        yield Notice("plain", "Also in this report", points=points)
    if related.left_out:
        yield Notice("warning", "Left out, as not results of this fit", points=related.left_out)


def _once(texts: Iterable[str], title: str, said: dict[str, str], what: str) -> list[str]:
    """The texts that are new, and where the others stand. `said` has each one's section."""
    # A study labels what it passes on from the ESBI.
    places = {text: said.setdefault(text.removeprefix("ESBI: "), title) for text in texts}
    elsewhere = dict.fromkeys(place for place in places.values() if place != title)
    new = [text for text, place in places.items() if place == title]
    return new + [f"Some {what} under {place} apply here too." for place in elsewhere]


def _warnings(fit: Fit, result: Result, title: str, said: dict[str, str]) -> Iterator[Block]:
    warnings = _once(result.warnings(fit), title, said, "warnings")
    if fit.warnings and result.kind in _FOR_DECISIONS:
        if doubt := suspect_verdict(fit.warnings):
            warnings.insert(0, doubt)
        warnings.append("The fit's own warnings, under Verdict, apply to these numbers too.")
    if warnings:
        yield Notice("warning", "Warnings", points=warnings)


def _notes(result: Result, title: str, said: dict[str, str]) -> Iterator[Block]:
    if notes := _once(result.summary.get("notes") or (), title, said, "notes"):
        yield Notice("plain", "Notes", points=notes)


def _findings(result: Result) -> Iterator[Block]:
    blocks: Callable[[Result], Iterator[Block]]
    # Imported here, as most reports have none of these.
    if result.kind == "esbi":
        from scaa.report.strains import esbi_blocks as blocks
    elif result.kind == "posterior":
        from scaa.report.posterior import posterior_blocks as blocks
    elif result.kind == "advice":
        from scaa.report.management import advice_blocks as blocks
    elif result.kind == "projection":
        from scaa.report.management import projection_blocks as blocks
    else:
        from scaa.report.studies.findings import study_blocks as blocks
    yield from blocks(result)


def _summary(fit: Fit, related: Related, job: Result) -> Section:
    from scaa.report.summary.sections import PARTS

    parts = (partial(part, fit, related, job) for part in PARTS)
    return _section(TITLES[job.kind], parts)


def fit_page(fit: Fit, related: Related) -> Page:
    def own(title: str, *parts: Callable[[Fit], Iterable[Block]]) -> Section:
        return _section(title, (partial(part, fit) for part in parts))

    said: dict[str, str] = {}

    def other(result: Result) -> Section:
        title = _title(result, related)
        parts = [
            partial(_warnings, fit, result, title, said),
            partial(_findings, result),
            partial(_notes, result, title, said),
        ]
        return _section(title, parts)

    job = related.own("assessment")
    related = replace(related, current=[x for x in related.current if x.kind != "assessment"])
    with drawing():
        parts = [
            *([_summary(fit, related, job)] if job else []),
            own(
                "Verdict",
                *([] if job else [partial(_limit, related=related)]),
                sections.verdict,
                partial(_others_in_brief, related=related),
            ),
            own("The stock", sections.stock),
            *(other(result) for result in related.current if result.kind in _FOR_DECISIONS),
            own("Data", sections.data),
            own(
                "Fit to the data",
                sections.fits_to_totals,
                sections.fits_to_numbers_at_age,
                sections.fits_to_ages,
                sections.residual_checks,
            ),
            own("Selectivity and catchability", sections.selectivity),
            own("Mortality", sections.mortality),
            own("Recruitment and origin", sections.recruitment),
            own("Priors", sections.prior_comparison),
            *(other(result) for result in related.current if result.kind not in _FOR_DECISIONS),
            own("Tables", appendix.numbers),
            own("Settings used", appendix.settings_used),
        ]
    years, ages = fit.spec.years, fit.spec.ages
    span = f"{years[0]}-{years[-1]}, ages {ages[0]} to {fit.spec.oldest}"
    subtitle = f"Catch-at-age assessment of {span}"
    return Page(fit.spec.name, subtitle, parts, not_converged=not fit.converged)
