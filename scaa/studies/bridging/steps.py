"""Changes put in order, and joined where one alone would give no valid model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import takewhile
from operator import eq

import numpy as np

from scaa.advice.assumptions import read_assumptions
from scaa.advice.rules import read_rules
from scaa.advice.strains import own_strains
from scaa.problem.assembly import Problem, build_problem
from scaa.spec.errors import InputError, suggest
from scaa.spec.remarks import Remarks
from scaa.spec.spec import Spec
from scaa.studies.bridging.changes import KINDS, Change, ModelPair, joined

REST = "rest"
Changes = frozenset[Change]


@dataclass(frozen=True, eq=False)
class BridgeStep:
    """A change, and the model once it is made."""

    change: Change
    spec: Spec
    hold: dict[str, float]


def plan(between: ModelPair, order: Sequence[str] = ()) -> tuple[list[BridgeStep], list[str]]:
    """The steps, and a note on each that had to come early."""
    left, valid = _ordered(between.changes, order), _validity(between)
    done: Changes = frozenset()
    steps, notes = [], []
    while left:
        group = _next(left, lambda more, done=done: valid(done | more))  # type: ignore[misc]
        if left[0] not in group:
            notes.append(f"'{joined(group).name}' comes before '{left[0].name}', which needs it.")
        done, left = done | set(group), [each for each in left if each not in group]
        steps.append(BridgeStep(joined(group), *between.model(done)))
    return steps, notes


def _ordered(changes: list[Change], order: Sequence[str]) -> list[Change]:
    """The changes in the user's order. Each goes with the word that names it most closely."""

    def closeness(word: str, change: Change) -> int:
        paths = [path for path in change.paths if f"{path}.".startswith(f"{word}.")]
        if word == change.name or word in change.paths:
            return 1000
        # A step that is named for all that it joins is found by its first.
        if change.name and word.startswith(f"{change.name} and "):
            return 999
        return 2 + word.count(".") if paths else int(word == change.kind)

    words = [word.strip() for word in order]
    for word in words:
        if word not in (REST, *KINDS) and not any(closeness(word, each) for each in changes):
            known = [*(each.name for each in changes), *KINDS, REST]
            raise InputError(
                f"The order names '{word}', which is no step between these fits. "
                f"{suggest(word, known)} `--list` shows the steps."
            )
        if words.count(word) > 1:
            raise InputError(f"The order names '{word}' twice. Keep one.")
    rest = words.index(REST) if REST in words else len(words)

    def place(change: Change) -> int:
        scores = [closeness(word, change) for word in words]
        return scores.index(max(scores)) if any(scores) else rest

    return sorted(changes, key=place)


def _next(left: list[Change], valid: Callable[[Changes], bool]) -> list[Change]:
    """The changes of the next step. Any that the first change needs come before it."""
    group = _smallest(left, valid)
    needed = group[1:]
    if alone := next((each for each in needed if valid(frozenset([each]))), None):
        return [alone]
    return _next(needed, valid) if needed and valid(frozenset(needed)) else group


def _smallest(left: list[Change], valid: Callable[[Changes], bool]) -> list[Change]:
    """The first change, with as few others as make a valid model. All together always do."""
    first, *others = left
    if valid(frozenset([first])):
        return [first]

    def shared_depth(other: Change) -> int:
        same = (map(eq, a.split("."), b.split(".")) for a in first.paths for b in other.paths)
        return max(sum(takewhile(bool, keys)) for keys in same)

    others.sort(key=shared_depth, reverse=True)
    families = [
        [x for x in others if shared_depth(x) >= n] for n in sorted({*map(shared_depth, others)})
    ]
    trials = [*([other] for other in others), *reversed(families)]
    group = next((trial for trial in trials if valid(frozenset([first, *trial]))), others)
    while True:
        parents = dict.fromkeys(each.paths[0].rpartition(".")[0] for each in reversed(group))
        spare = [[each] for each in reversed(group)]
        spare += [[x for x in group if x.paths[0].startswith(f"{path}.")] for path in parents]
        fewer = ([each for each in group if each not in some] for some in spare if some)
        smaller = next((each for each in fewer if valid(frozenset([first, *each]))), None)
        if smaller is None:
            return [each for each in left if each is first or each in group]
        group = smaller


def _validity(between: ModelPair) -> Callable[[Changes], bool]:
    """A step must keep whatever both ends have: a fit, an ESBI and advice."""

    @cache
    def faults(changes: Changes) -> set[str]:
        try:
            spec, hold = between.model(changes)
            problem = build_problem(spec)
        except InputError:
            return {"fit"}
        found = {"fit"} if hold.keys() - problem.parameters.positions.keys() else set()
        for check in (_check_strains, _check_advice):
            try:
                check(problem)
            except InputError:
                found.add(check.__name__)
        return found

    allowed = (faults(frozenset()) | faults(frozenset(between.changes))) - {"fit"}
    return lambda changes: faults(changes) <= allowed


def _check_strains(problem: Problem) -> None:
    own_strains(problem.spec)


def _check_advice(problem: Problem) -> None:
    spec = problem.spec
    if spec.settings.advice:
        fished = np.ones((len(spec.settings.fleets), len(spec.years)), dtype=bool)
        read_assumptions(problem, spec, fished, None, Remarks())
        rules = read_rules(spec)
        if rules.share.any() and rules.together.any():
            raise InputError("Some fleets have shares, and others no rule.")
