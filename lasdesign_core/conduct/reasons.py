"""A decision in one sentence, with the counts that it rests on."""

from dataclasses import dataclass

import numpy as np

from lasdesign_core.analysis.observations import PENDING, SAFE, evaluated, responses, toxicities
from lasdesign_core.basics.quantities import Ints, counted, listed, percentage
from lasdesign_core.conduct.adviser import FINISHED, STOP, WAIT, Advice
from lasdesign_core.conduct.guard import Boundaries, Guard
from lasdesign_core.conduct.ladder import Ladder
from lasdesign_core.planning.obstacles import named


@dataclass(frozen=True, eq=False)
class _Counts:
    """One group's patients, or everyone's, by (rung, state), with the guard for them alone."""

    ladder: Ladder
    states: Ints
    guard: Guard
    among: str

    @classmethod
    def of(cls, ladder: Ladder, states: Ints, group: int | None) -> "_Counts":
        own = states.sum(axis=0) if group is None else states[group]
        name = None if group is None else ladder.trial.group_keys[group]
        return cls(ladder, own, Guard.of(ladder, own), f" among {name}" if name else "")

    def toxic(self, rungs: list[int], aside: str = "") -> str:
        own = self.states[rungs].sum(axis=0)
        place = listed([self.ladder.name(rung) for rung in rungs]) + " together" * (len(rungs) > 1)
        return (
            f"{toxicities(own)} of {counted(int(evaluated(own)), 'patient')} at "
            f"{place}{self.among}{aside} had a toxicity"
        )

    def outcomes(self, rung: int) -> str:
        own = self.states[rung]
        has_responses = self.ladder.has_efficacy and own[SAFE] < evaluated(own) - toxicities(own)
        return self.toxic([rung]) + (f" and {responses(own)} a response" if has_responses else "")

    def restraint(self) -> str | None:
        """The toxicities that hold the trial back, if any do."""
        guard, ladder = self.guard, self.ladder
        bounds = Boundaries.around(ladder.trial.target_toxicity)
        marked = np.flatnonzero(guard.closed | (guard.rates > bounds.escalate))
        if not len(marked):
            return None
        rung = int(marked[0])
        if guard.closed[rung]:
            if rung == ladder.steps[0]:
                return self.toxic([rung], ", the lowest dose,")
            return f"{self.toxic([rung])}, which closes that dose and all above it"
        own = toxicities(self.states[rung]) / evaluated(self.states[rung])
        pooled = np.flatnonzero(np.isclose(guard.rates, guard.rates[rung])).tolist()
        text = self.toxic([rung] if np.isclose(own, guard.rates[rung]) else pooled)
        if guard.closed.any():
            return f"{text}, and {ladder.name(int(guard.closed.argmax()))} and above are closed"
        return text

    def futility(self) -> str:
        rungs = np.flatnonzero(self.guard.allowed & (evaluated(self.states) > 0)).tolist()
        parts = [
            f"{responses(self.states[r])} of {evaluated(self.states[r])} at {self.ladder.name(r)}"
            for r in rungs
        ]
        return f"too few patients{self.among} responded at the doses allowed ({', '.join(parts)})"


def _deciding(ladder: Ladder, states: Ints, group: int) -> _Counts:
    """The group's own counts, unless those of all groups together allow less."""
    own, everyone = _Counts.of(ladder, states, group), _Counts.of(ladder, states, None)
    return everyone if everyone.guard.highest < own.guard.highest else own


def why_stopped(ladder: Ladder, states: Ints, group: int) -> str:
    counts = _deciding(ladder, states, group)
    if counts.guard.highest < 0:
        return counts.restraint() or ""
    held = counts.restraint()
    return _Counts.of(ladder, states, group).futility() + (f", and {held}" if held else "")


def reason_for(ladder: Ladder, states: Ints, advice: Advice, chosen: Ints | None) -> str:
    """For the one trial of `advice`, whose patients are by (group, rung, state)."""
    decision, groups = advice.decision[0], range(len(states))
    if decision == STOP:
        return (
            f"Stop: {listed(list(dict.fromkeys(why_stopped(ladder, states, g) for g in groups)))}."
        )
    if decision == WAIT:
        return _waiting(ladder, states, advice)
    if decision == FINISHED:
        assert chosen is not None
        ends = [_ending(ladder, states, advice, group, int(chosen[group])) for group in groups]
        return f"Finished after {counted(states.sum(), 'patient')}: {'; '.join(ends)}."
    return _treating(ladder, states, advice)


def _waiting(ladder: Ladder, states: Ints, advice: Advice) -> str:
    awaited = advice.guard.awaited[0]
    if awaited.max() < 0:
        return (
            "Wait: no place is left, and the outcome of "
            f"{counted(states[..., PENDING].sum(), 'patient')} is pending."
        )
    group = int(awaited.argmax())
    counts = _Counts.of(ladder, states, None)
    counts = counts if counts.guard.awaited >= 0 else _Counts.of(ladder, states, group)
    rung = int(counts.guard.awaited)
    own = counts.states[rung]
    return (
        f"Wait: at {ladder.name(rung)}{counts.among}, the highest dose given, {own[PENDING]} of "
        f"{counted(own.sum(), 'patient')} {'is' if own[PENDING] == 1 else 'are'} pending, and the "
        f"next decision takes {ladder.cohort} evaluated there."
    )


def _ending(ladder: Ladder, states: Ints, advice: Advice, group: int, rung: int) -> str:
    own = _Counts.of(ladder, states, group)
    if rung >= 0:
        return f"{ladder.name(rung)} is chosen, as {own.outcomes(rung)}"
    tried = np.flatnonzero(advice.worthwhile[0, group] & (evaluated(own.states) > 0))
    if not advice.worthwhile[0, group].any():
        return f"no dose is chosen, as {why_stopped(ladder, states, group)}"
    if not len(tried):
        held = (
            _deciding(ladder, states, group).restraint() or f"no patient{own.among} was evaluated"
        )
        return f"no dose is chosen, as {held}, and no allowed dose has outcomes"
    limits = (
        f"{percentage(ladder.conduct.min_efficacy)} efficacy within "
        f"{percentage(ladder.trial.target_toxicity)} toxicity"
    )
    return f"no dose is chosen, as none shows {limits} ({own.outcomes(int(tried[-1]))})"


def _treating(ladder: Ladder, states: Ints, advice: Advice) -> str:
    assert advice.plans is not None
    group, rung = int(advice.group[0]), int(advice.rung[0])
    own, counts = _Counts.of(ladder, states, group), _deciding(ladder, states, group)
    top, highest = int(own.guard.top), int(advice.guard.highest[0, group])
    opening = (
        f"Treat {counted(advice.patients[0], 'patient')}{own.among} "
        f"{'with' if ladder.is_placebo[rung] else 'at'} {ladder.name(rung)}"
    )
    if top < 0:
        aside = ", the starting dose" if rung == ladder.start else ""
        sentence = f"{opening}{aside}: no patient{own.among} has been evaluated yet"
    elif (held := counts.restraint()) is not None:
        sentence = f"{opening}: {held}, so the trial may go no higher than {ladder.name(highest)}"
        if counts.guard.is_cornered(ladder):
            sentence = (
                f"{opening}: {held}, which calls for a lower step, but there is none, and it is "
                "too few to stop"
            )
    elif rung > top:
        sentence = f"{opening}, one step up: {own.outcomes(top)}"
    elif evaluated(own.states[top]) < ladder.cohort and top < ladder.steps[-1] and highest <= top:
        sentence = (
            f"{opening}: {own.toxic([top])}, and going higher takes {ladder.cohort} evaluated there"
        )
    else:
        shown = rung if evaluated(own.states[rung]) else top
        sentence = f"{opening}, where the plan needs them: {own.outcomes(shown)}"
        sentence += f"; the guard allows up to {ladder.name(highest)}" if highest > rung else ""
    if given := np.flatnonzero(advice.plans.gives_way[0]).tolist():
        verb = "gives" if len(given) == 1 else "give"
        sentence += (
            f"; {named(ladder.scenario, given)} cannot be kept at the doses now allowed, and "
            f"{verb} way"
        )
    return f"{sentence}."
