"""One page for a manager: the limit, what drives it, and which checks passed."""

from collections.abc import Iterator

from scaa.assessment.results.fit import Fit
from scaa.assessment.results.notebook import describe
from scaa.report import wording
from scaa.report.management import limit_notice
from scaa.report.page import Block, Notice, Table, Text
from scaa.report.related import Related, Result
from scaa.report.studies import bridge, influence
from scaa.report.summary.checks import FEWEST_CONVERGED, run_checks, tally
from scaa.screening.inherited import gist, gravest_first

CAUTIONS = 4  # on this page
FLEETS = 4
DRIVERS = 5


def limit(fit: Fit, related: Related, job: Result) -> Iterator[Block]:
    advice, jitter = related.own("advice"), related.own("jitter")
    if not fit.converged:
        yield Notice("bad", "There is no limit: the model did NOT converge", "See the Verdict.")
    elif advice:
        yield limit_notice(advice, fit.warnings)
    else:
        why = job.summary["steps"].get("advice", {}).get("reason", "")
        yield Notice("warning", "There is no limit", why)
    if jitter and jitter.summary["n_better"]:
        text = "A random start fitted the data better. Use that fit, which is in jitter/fit."
        yield Notice("bad", "These numbers are not from the best fit", text)
    if failed := job.summary["failed"]:
        points = [f"{name}: {job.summary['steps'][name]['reason']}" for name in failed]
        yield Notice("bad", "Steps that failed", points=points)
    if not job.summary["finished"]:
        yield Notice("warning", "The assessment was stopped", "Repeat scaa assess to finish it.")
    warnings = gravest_first(advice.warnings(fit) if advice else [], fit.warnings)
    if warnings:
        more = [f"and {len(warnings) - CAUTIONS} more"] * (len(warnings) > CAUTIONS)
        title = "Cautions, explained under Verdict" + " and Harvest advice" * bool(advice)
        yield Notice("warning", title, points=[*map(gist, warnings[:CAUTIONS]), *more])


def headline(fit: Fit, related: Related, job: Result) -> Iterator[Block]:
    year, rows = fit.spec.years[-1], []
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
    yield Table("Main estimates", "", ["", "Estimate", "95% interval"], rows)


def causes(fit: Fit, related: Related, job: Result) -> Iterator[Block]:
    if steps := related.own("bridge"):
        change = bridge.sentence(steps.summary, steps.table("bridge"))
        yield Text(f"Since the previous assessment: {change[0].lower()}{change[1:]}")
    if found := related.own("influence"):
        summary = found.summary
        quantity = influence.main_quantity(summary)
        rows = [
            [influence.driver_name(each), f"{each['elasticity']:+z.2f}%"]
            for each in summary["drivers"].get(quantity, [])[:DRIVERS]
        ]
        title = influence.title(summary, quantity)
        caption = "Inputs are named as in the model file. (all) is every number of a table."
        header = ["Input", "Change if it were 1% higher"]
        yield Table(f"What drives {title[0].lower()}{title[1:]}", caption, header, rows)


def checks(fit: Fit, related: Related, job: Result) -> Iterator[Block]:
    found = run_checks(fit, related, job.summary["steps"])
    caption = (
        "The criteria are rules of thumb: a failure is a reason to read that section. A study "
        f"also fails if under {FEWEST_CONVERGED:.0%} of its refits converge."
    )
    title = f"Checks: {tally([check.result for check in found])}"
    yield Table(title, caption, ["Check", "Result", "Found", "Criterion"], found, 4)


PARTS = (limit, headline, causes, checks)
