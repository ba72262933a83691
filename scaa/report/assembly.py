"""The whole report of a fit: its own sections, then those of the results that belong with it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pkgutil import resolve_name

from scaa.assessment.results.fit import Fit
from scaa.report.fit import appendix, sections
from scaa.report.kinds import KINDS
from scaa.report.page import Block, Notice, Page, PageSection, TextTable, cautions, drawing, failure
from scaa.report.related import Related, Result
from scaa.report.summary.conclusion import every_finding
from scaa.report.wording import origin_rows, suspect_verdict, target_of
from scaa.spec.digits import counted
from scaa.spec.findings.record import messages


def _section(title: str, parts: Iterable[Callable[[], Iterable[Block]]]) -> PageSection:
    blocks: list[Block] = []
    for part in parts:
        try:
            blocks.extend(part())
        except Exception as error:
            blocks.append(failure(f"Part of the section '{title}'", error))
    return PageSection(title, blocks)


def _title(result: Result, related: Related) -> str:
    """Several of a kind are told apart by their folders, and advice by its target too."""
    title = KINDS[result.kind].title
    if sum(each.kind == result.kind for each in related.current) == 1:
        return title
    if result.kind == "advice":
        title += f" under {target_of(result.summary)}"
    return f"{title} ({result.folder.name})"


def _limit(fit: Fit, related: Related) -> Iterator[Block]:
    if advice := related.own("advice"):
        from scaa.report.management import limit_notice

        yield limit_notice(advice, fit.findings)
        yield from cautions("Cautions on the limit", advice.findings(fit))


def _others_in_brief(fit: Fit, related: Related, has_summary: bool) -> Iterator[Block]:
    points = []
    for result in related.current:
        if result.kind == "jitter" and result.summary.get("n_better"):
            text = "A random start fitted the data better than this fit does. See Jittered starts."
            yield Notice("bad", "This is not the best optimum", text)
        count = len(result.findings(fit))
        words = _title(result, related)
        words += ", NOT CONVERGED" * (result.summary.get("converged") is False)
        points.append(words + f", with {counted(count, 'warning')}" * bool(count))
    if points:
        yield Notice("plain", "Also in this report", points=points)
    if related.omitted and not has_summary:
        yield Notice("warning", "Left out of this report", points=related.left_out)


def _warnings(fit: Fit, result: Result) -> Iterator[Block]:
    """A section on which a decision rests may be read alone, and so has the fit's cautions too."""
    if own := messages(result.findings(fit)):
        yield Notice("warning", "Warnings", points=own)
    if KINDS[result.kind].for_decisions:
        for box in cautions("Cautions on the fit behind these numbers", fit.findings):
            yield replace(box, text=suspect_verdict(fit.findings))


def _notes(result: Result) -> Iterator[Block]:
    if notes := result.summary.get("notes"):
        yield Notice("plain", "Notes", points=notes)


def _listed(fit: Fit, related: Related) -> Iterator[Block]:
    rows = [
        [each.severity, each.code, source, each.headline]
        for source, each in every_finding(fit, related)
    ]
    if rows:
        caption = 'The page "Look up a warning" of the manual says what to do about each code.'
        yield TextTable("All warnings", caption, ["Severity", "Code", "Of", "In brief"], rows, 4)


def _parts(related: Related) -> Iterator[Block]:
    if related.current:
        caption = "Each was made from this fit."
        yield TextTable("The other results", caption, *origin_rows(related), 3)


def _findings(result: Result) -> Iterator[Block]:
    yield from resolve_name(KINDS[result.kind].section)(result)


def _summary(fit: Fit, related: Related, job: Result) -> PageSection:
    from scaa.report.summary.sections import PARTS

    parts = (partial(part, fit, related, job) for part in PARTS)
    return _section(KINDS[job.kind].title, parts)


def fit_page(fit: Fit, related: Related) -> Page:
    def own(title: str, *parts: Callable[[Fit], Iterable[Block]]) -> PageSection:
        return _section(title, (partial(part, fit) for part in parts))

    def other(result: Result) -> PageSection:
        parts = [partial(_warnings, fit, result), partial(_findings, result)]
        return _section(_title(result, related), [*parts, partial(_notes, result)])

    whole, job = related, related.own("assessment")
    related = replace(related, current=[x for x in related.current if x.kind != "assessment"])
    with drawing():
        parts = [
            *([_summary(fit, related, job)] if job else []),
            own(
                "Verdict",
                *([] if job else [partial(_limit, related=related)]),
                sections.verdict,
                partial(_others_in_brief, related=related, has_summary=bool(job)),
            ),
            own("The stock", sections.stock),
            *(other(result) for result in related.current if KINDS[result.kind].for_decisions),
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
            *(other(result) for result in related.current if not KINDS[result.kind].for_decisions),
            own("Tables", appendix.numbers, partial(_listed, related=whole)),
            own("Settings used", appendix.settings_used, lambda _: _parts(related)),
        ]
    years, ages = fit.spec.years, fit.spec.ages
    span = f"{years[0]}-{years[-1]}, ages {ages[0]} to {fit.spec.oldest}"
    subtitle = f"Catch-at-age assessment of {span}"
    return Page(fit.spec.name, subtitle, parts, not_converged=not fit.converged)
