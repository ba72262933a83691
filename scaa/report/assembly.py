"""The whole report of a fit: its own sections, then those of the results that belong with it."""

from collections.abc import Iterator
from dataclasses import replace
from pkgutil import resolve_name

from scaa.assessment.results.fit import Fit
from scaa.report.fit import appendix, sections
from scaa.report.kinds import KINDS
from scaa.report.origins import in_words
from scaa.report.page import Block, Notice, Page, PageSection, TextTable, cautions, drawing, failure
from scaa.report.related import Related, Result
from scaa.report.summary.conclusion import every_finding
from scaa.report.wording import limit_notice, suspect_verdict, target_of
from scaa.spec.digits import counted
from scaa.spec.findings.record import messages


def _section(title: str, *parts: Iterator[Block]) -> PageSection:
    """Each part is a generator, so its work is done here and a fault costs only that part."""
    blocks: list[Block] = []
    for part in parts:
        try:
            blocks.extend(part)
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


def _origins(related: Related) -> Iterator[Block]:
    rows = [
        [x.name, in_words(x.changes) or "none", x.summary.get("versions", {}).get("scaa", "")]
        for x in related.current
    ]
    if rows:
        header = ["Result", "Settings that differ from the model's", "scaa"]
        yield TextTable("The other results", "Each was made from this fit.", header, rows, 3)


def _other_results(fit: Fit, related: Related, *, for_decisions: bool) -> Iterator[PageSection]:
    for result in related.current:
        if KINDS[result.kind].for_decisions == for_decisions:
            parts = _warnings(fit, result), _own_blocks(result), _notes(result)
            yield _section(_title(result, related), *parts)


def _own_blocks(result: Result) -> Iterator[Block]:
    yield from resolve_name(KINDS[result.kind].section)(result)


def fit_page(fit: Fit, related: Related) -> Page:
    job = related.own("assessment")
    others = replace(related, current=[x for x in related.current if x.kind != "assessment"])
    with drawing():
        verdict = [sections.verdict(fit), _others_in_brief(fit, others, has_summary=bool(job))]
        if job:
            from scaa.report.summary.sections import PARTS

            summary = _section(KINDS[job.kind].title, *(part(fit, others, job) for part in PARTS))
            opening = [summary, _section("Verdict", *verdict)]
        else:
            opening = [_section("Verdict", _limit(fit, others), *verdict)]
        parts = [
            *opening,
            _section("The stock", sections.stock(fit)),
            *_other_results(fit, others, for_decisions=True),
            _section("Data", sections.data(fit)),
            _section(
                "Fit to the data",
                sections.fits_to_totals(fit),
                sections.fits_to_numbers_at_age(fit),
                sections.fits_to_ages(fit),
                sections.residual_checks(fit, has_study=bool(others.own("residuals"))),
            ),
            _section("Selectivity and catchability", sections.selectivity(fit)),
            _section("Mortality", sections.mortality(fit)),
            _section("Recruitment and origin", sections.recruitment(fit)),
            _section("Priors", sections.prior_comparison(fit)),
            *_other_results(fit, others, for_decisions=False),
            _section("Tables", appendix.numbers(fit), _listed(fit, related)),
            _section("Settings used", appendix.settings_used(fit), _origins(others)),
        ]
    years, ages = fit.spec.years, fit.spec.ages
    span = f"{years[0]}-{years[-1]}, ages {ages[0]} to {fit.spec.oldest}"
    subtitle = f"Catch-at-age assessment of {span}"
    return Page(fit.spec.name, subtitle, parts, not_converged=not fit.converged)
