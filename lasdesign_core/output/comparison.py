"""Rules compared over truths: in a sentence, in tables, in a chart, and by example."""

from collections.abc import Sequence
from itertools import cycle
from math import hypot
from statistics import mean

from markupsafe import Markup

from lasdesign_core.basics.quantities import counted, exact, listed, percentage
from lasdesign_core.conduct.ladder import Ladder
from lasdesign_core.conduct.performance import Performance
from lasdesign_core.conduct.rules import RULES
from lasdesign_core.conduct.study import Study, own_rule
from lasdesign_core.conduct.truths import FAR_ABOVE, NEAR_BEST
from lasdesign_core.conduct.whole_trials import Cohort
from lasdesign_core.output.axis import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    Chart,
    Part,
    as_text,
    axis,
    layout,
    scatter,
)
from lasdesign_core.output.html import templates
from lasdesign_core.output.ladder_picture import MARKS
from lasdesign_core.output.result_tables import Rows
from lasdesign_core.output.words import percent

_LOOKS = tuple(
    zip(
        (BLUE, SKY, GREY, PURPLE, GREEN, ORANGE),
        ("circle", "hexagon", "x", "triangle-up", "square", "diamond"),
        strict=True,
    )
)
_RIGHT = "★"
# A difference is worth a word if it is this large, and more than twice its Monte Carlo error.
_NOTABLE = {"right": 0.03, "toxicities": 0.5, "successes": 0.5}


def _by_rule(results: Sequence[Performance]) -> dict[str, list[Performance]]:
    """Only the truths that every rule has been run under, so that the means can be compared."""
    rules = list(dict.fromkeys(each.rule for each in results))
    truths = [each.truth for each in results]
    shared = [each for each in results if truths.count(each.truth) == len(rules)]
    return (
        {rule: [each for each in shared if each.rule == rule] for rule in rules} if shared else {}
    )


def _mean(results: Sequence[Performance], figure: str) -> float:
    return mean(getattr(each, figure).value for each in results)


def _leader(ladder: Ladder, rules: Sequence[str]) -> str:
    ours = [rule for rule in rules if not RULES[rule].is_comparator]
    return own_rule(ladder) if own_rule(ladder) in rules else (ours or rules)[0]


def headline(ladder: Ladder, results: Sequence[Performance]) -> str:
    """Our rule, against the comparator that chooses best."""
    if not (by_rule := _by_rule(results)):
        return ""
    ours = _leader(ladder, list(by_rule))

    def figures(rule: str) -> tuple[str, str]:
        return percent(
            _mean(by_rule[rule], "right"), 0
        ), f"{_mean(by_rule[rule], 'toxicities'):.1f}"

    truths = by_rule[ours]
    over = (
        f"Over {counted(len(truths), 'truth')}"
        if len(truths) > 1
        else f"Under the truth “{truths[0].truth}”"
    )
    sentence = "{}, {} makes the right choice in {} of trials, with {} toxicities a trial".format(
        over, RULES[ours].title, *figures(ours)
    )
    rivals = [rule for rule in by_rule if RULES[rule].is_comparator and rule != ours]
    if not rivals:
        return f"{sentence}."
    best = max(rivals, key=lambda rule: _mean(by_rule[rule], "right"))
    return "{}; {}, the best of the others, in {}, with {}.".format(
        sentence, RULES[best].title, *figures(best)
    )


def where_others_win(ladder: Ladder, results: Sequence[Performance]) -> list[str]:
    """A sentence for each comparator that is clearly better than our rule at something."""
    if (
        not (by_rule := _by_rule(results))
        or RULES[ours := _leader(ladder, list(by_rule))].is_comparator
    ):
        return []
    sentences = []
    for rule in (rule for rule in by_rule if RULES[rule].is_comparator):
        pairs = list(zip(by_rule[ours], by_rule[rule], strict=True))
        leads = [(_lead([pair], "right"), pair[0].truth) for pair in pairs]
        wins = [
            f"“{truth}” by {100 * lead:.0f} points"
            for lead, truth in sorted(leads, reverse=True)
            if lead > 0
        ]
        shown = wins[:4] + [f"{len(wins) - 4} more"] * (len(wins) > 4)
        claims = [f"chooses right more often under {listed(shown)}"] if wins else []
        if (fewer := -_lead(pairs, "toxicities")) > 0:
            smaller = _mean(by_rule[rule], "size") < 0.8 * _mean(by_rule[ours], "size")
            claims.append(
                f"has {fewer:.1f} fewer toxicities a trial"
                + " (it treats fewer patients)" * smaller
            )
        if ladder.has_efficacy and (more := _lead(pairs, "successes")) > 0:
            claims.append(f"has {more:.1f} more successes a trial")
        sentences += [f"{RULES[rule].title} {'; it '.join(claims)}."] if claims else []
    return sentences


def _lead(pairs: Sequence[tuple[Performance, Performance]], name: str) -> float:
    """By how much the second rule's mean is above the first's; 0 if that is not notable."""
    figures = [(getattr(ours, name), getattr(theirs, name)) for ours, theirs in pairs]
    lead = mean(theirs.value - ours.value for ours, theirs in figures)
    error = hypot(*(each.monte_carlo_error for pair in figures for each in pair)) / len(pairs)
    return lead if abs(lead) > max(_NOTABLE[name], 2 * error) else 0.0


def _totals(results: Sequence[Performance]) -> dict[str, str]:
    names = {
        "toxicities": "Toxicities",
        "successes": "Successes",
        "overdosed": "Overdosed",
        "size": "Patients",
    }
    counts = {
        title: f"{_mean(results, name):.1f}"
        for name, title in names.items()
        if getattr(results[0], name)
    }
    return {"Right choice": percent(_mean(results, "right"), 0)} | counts


def summary_rows(results: Sequence[Performance]) -> Rows:
    return [{"Rule": RULES[rule].title} | _totals(own) for rule, own in _by_rule(results).items()]


def truth_rows(ladder: Ladder, results: Sequence[Performance]) -> Rows:
    """For one truth: how often each dose is chosen, and how many patients get it."""
    first, unit = results[0], ladder.trial.unit
    doses = [exact(dose.dose) + f" {_RIGHT}" * dose.is_right for dose in first.doses]
    none = "None" if first.has_right_dose else f"None {_RIGHT}"
    ends = [none, "Stopped early", *(name for name in _totals([first]) if name != "Patients")]

    def row(title: str, cells: Sequence[str], rest: Sequence[str] = ()) -> dict[str, str]:
        filled = [*cells, *rest, *[""] * (len(ends) - len(rest))]
        return {f"Dose ({unit})" if unit else "Dose": title} | dict(
            zip(doses + ends, filled, strict=True)
        )

    rows = [row("True toxicity", [percent(dose.toxicity, 0) for dose in first.doses])]
    if first.successes:
        rows.append(row("True efficacy", [percent(dose.efficacy, 0) for dose in first.doses]))
    for each in results:
        title, totals = RULES[each.rule].title, _totals([each])
        rest = [
            percent(each.none.value, 0),
            percent(each.stopped_early.value, 0),
            *(totals[name] for name in ends[2:]),
        ]
        rows.append(
            row(f"{title}: chosen", [percent(dose.selected.value, 0) for dose in each.doses], rest)
        )
        rows.append(
            row(f"{title}: patients", [f"{dose.patients.value:.1f}" for dose in each.doses])
        )
    return rows


def by_truth(results: Sequence[Performance]) -> dict[str, list[Performance]]:
    return {
        truth: [each for each in results if each.truth == truth]
        for truth in dict.fromkeys(each.truth for each in results)
    }


def method_note(study: Study, results: Sequence[Performance]) -> str:
    ladder, target = study.ladder, percentage(study.ladder.trial.target_toxicity)
    right = (
        f"toxicity at most {target}, efficacy at least {percentage(ladder.conduct.min_efficacy)}, "
        "and success within "
        f"{100 * NEAR_BEST:.0f} points of the best such dose; where there is none, choosing none "
        "is right"
        if ladder.has_efficacy
        else f"the toxicity closest to {target}; if all are over {100 * FAR_ABOVE:.0f} points "
        "above "
        "that, choosing none is right"
    )
    fewest = min((each.trials for each in results), default=study.trials)
    trials = (
        f"{study.trials:,} trials"
        if fewest == study.trials
        else f"So far at least {fewest:,} of {study.trials:,} trials"
    )
    utility = ladder.conduct.utility
    scores = (
        f" BOIN12 has the utilities {exact(utility.neither)} for neither outcome and "
        f"{exact(utility.both)} for both."
    )
    return (
        f"{_RIGHT} marks a right dose: {right}. Overdosed are the patients at doses with a true "
        f"toxicity above {target}. "
        f"{trials} for each truth and rule, on the same simulated patients, with seed "
        f"{study.seed}; "
        f"the Monte Carlo error of a percentage is at most {50 / fewest**0.5:.1f} points."
    ) + scores * ("boin12" in study.rules)


def comparison_chart(results: Sequence[Performance], height: int) -> Chart:
    """A large mark for each rule's mean, and a small one for each truth. Up and left is better."""
    data: list[Part] = []
    looks = dict(zip(RULES, cycle(_LOOKS)))
    for rule, own in _by_rule(results).items():
        marker, title = dict(zip(("color", "symbol"), looks[rule], strict=True)), RULES[rule].title
        places = [[getattr(each, name).value for each in own] for name in ("toxicities", "right")]
        names = [as_text(f"{title}: {each.truth}") for each in own]
        faint = scatter(
            "markers",
            *places,
            marker=marker | {"size": 7, "opacity": 0.35},
            hovertext=names,
            hoverinfo="text",
            showlegend=False,
            cliponaxis=False,
        )
        data.insert(0, faint)
        data.append(
            scatter(
                "markers",
                *([mean(values)] for values in places),
                marker=marker | {"size": 17},
                name=title,
                hoverinfo="name",
                cliponaxis=False,
            )
        )
    axes = {
        "xaxis": axis("Toxicities a trial (fewer is better)", rangemode="tozero"),
        "yaxis": axis("Right choice", range=[0, 1.02], tickformat=".0%"),
    }
    return {"data": data, "layout": layout(height, showlegend=True, **axes)}


def path_html(ladder: Ladder, cohorts: Sequence[Cohort], chosen: int) -> Markup:
    """One trial, with the doses upward and the cohorts from left to right."""
    highest = max([ladder.start, *(cohort.rung for cohort in cohorts)])
    rows = [
        (
            ladder.trial.dose_text(ladder.doses[rung]),
            rung == chosen,
            [
                [MARKS[state] for state in cohort.states] * (cohort.rung == rung)
                for cohort in cohorts
            ],
        )
        for rung in range(min(highest + 1, len(ladder.rungs) - 1), -1, -1)
    ]
    ending = f"{ladder.name(chosen)} is chosen" if chosen >= 0 else "No dose is chosen"
    return Markup(templates().get_template("path.html").render(rows=rows, ending=ending))
