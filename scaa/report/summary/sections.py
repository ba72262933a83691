"""One page for a manager: the limit, what drives it, and which checks passed."""

from collections.abc import Iterator

from scaa.assessment.results.fit import Fit
from scaa.assessment.results.notebook import describe
from scaa.report import wording
from scaa.report.kinds import KINDS
from scaa.report.origins import in_words
from scaa.report.page import Block, Notice, Text, TextTable, cautions
from scaa.report.related import Related, Result
from scaa.report.studies import bridge, influence
from scaa.report.summary.checks import CHECKED, FEWEST_CONVERGED, tally
from scaa.report.summary.conclusion import esbi_findings, step_findings
from scaa.report.titles import input_title, step_title
from scaa.spec.findings.catalogue import SERIOUS
from scaa.spec.findings.record import messages, with_those_of_the_fit

FLEETS = 4


def limit(fit: Fit, related: Related, job: Result) -> Iterator[Block]:
    advice, jitter = related.own("advice"), related.own("jitter")
    if not fit.converged:
        yield Notice("bad", "There is no limit: the model did NOT converge", "See the Verdict.")
    elif advice:
        yield wording.limit_notice(advice, fit.findings)
    else:
        why = job.summary["steps"].get("advice", {}).get("reason", "")
        yield Notice("warning", "There is no limit", why)
    if jitter and jitter.summary["n_better"]:
        where = f"{jitter.folder.name}/fit"
        text = f"A random start fitted the data better. Use that fit, which is in {where}."
        yield Notice("bad", "These numbers are not from the best fit", text)
    if missing := messages(step_findings(job.summary)):
        yield Notice("bad", "The assessment is not complete", points=missing)
    found = with_those_of_the_fit(advice.findings(fit) if advice else [], fit.findings)
    yield from cautions("Cautions", found)


def headline(fit: Fit, related: Related, job: Result) -> Iterator[Block]:
    year, rows, caption = fit.spec.years[-1], [], ""
    if advice := related.own("advice"):
        limits, unit = advice.table("limits"), advice.summary["biomass_unit"]
        rows += [
            [f"Limit of {row['fleet']} in {year + 1} ({unit})", *wording.cells(row, "limit")]
            for row in limits.to_dict("records")
            if 1 < len(limits) <= FLEETS
        ]
    for quantity in ("ssb", "f_report", "z_report"):
        title, unit = describe(fit.spec.settings, quantity)
        rows.append([f"{title}, in {year} ({unit})", *wording.cells(fit.series(quantity).iloc[-1])])
    if index := related.own("esbi"):
        total = index.table("esbi_totals").set_index("year").loc[year]
        title = f"Effective spawning biomass (ESBI), in {year} ({index.summary['biomass_unit']})"
        rows.append([title, *wording.cells(total, "esbi")])
        if index.changes:
            caption = f"Unlike the model, the ESBI has {in_words(index.changes)}."
    yield TextTable("Main estimates", caption, ["", "Estimate", "95% interval"], rows)
    if index:
        yield from cautions("Cautions on the ESBI", esbi_findings(fit, index))


def causes(fit: Fit, related: Related, job: Result) -> Iterator[Block]:
    if steps := related.own("bridge"):
        change = bridge.sentence(steps, step_title)
        yield Text(f"Since the previous assessment: {change[0].lower()}{change[1:]}")
        yield from cautions("Cautions on this change", steps.findings(fit))
    if found := related.own("influence"):
        quantity = influence.main_quantity(found.summary)
        yield influence.drivers_table(found.summary, quantity, input_title)
        # The effects of leaving data out are not among the drivers.
        own = [each for each in found.findings(fit) if each.code != "influence_leave_out_rough"]
        yield from cautions("Cautions on these drivers", own)


def checks(fit: Fit, related: Related, job: Result) -> Iterator[Block]:
    found = job.table("checks")
    caption = (
        "The criteria are rules of thumb: a failure is a reason to read that section. A study "
        f"also fails if under {FEWEST_CONVERGED:.0%} of its refits converge."
    )
    title = f"Checks: {tally(found['result'].tolist())}"
    header = ["Check", "Result", "Found", "Criterion"]
    yield TextTable(title, caption, header, found.to_numpy().tolist(), 4)
    grave = [
        each.after(f"{KINDS[study.kind].title}:")
        for study in filter(None, map(related.own, CHECKED))
        for each in study.findings(fit)
        if each.at_least(SERIOUS)
    ]
    yield from cautions("Cautions on these checks", grave)
    if related.omitted:
        yield Notice("warning", "Left out of this report", points=related.left_out)


PARTS = (limit, headline, causes, checks)
