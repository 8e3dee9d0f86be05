"""How a trial is run, in words from which a second statistician could run it too."""

from lasdesign_core.basics.quantities import counted, exact, listed, percentage
from lasdesign_core.conduct import choice, guard, refit
from lasdesign_core.conduct.ladder import Ladder
from lasdesign_core.conduct.study import own_rule
from lasdesign_core.output.words import percent


def ladder_text(ladder: Ladder) -> str:
    trial = ladder.trial
    steps = listed([exact(dose) for dose in ladder.doses[ladder.steps]])
    placebo = (
        " Placebo is outside the ladder, and its cohorts are spread evenly between the others."
    )
    groups = (
        " Each rule holds within each group and for all together; the group furthest behind its "
        "plan goes next."
    )
    return (
        f"{trial.size_text} are treated in cohorts of {ladder.cohort}. The steps of the dose "
        "ladder are "
        f"{f'{steps} {trial.unit}'.strip()}, and the first cohort gets "
        f"{ladder.name(ladder.start)}. A decision is taken before each cohort."
        + (placebo if ladder.is_placebo.any() else "")
        + (groups if trial.group_names else "")
    )


def guard_rules(ladder: Ladder) -> list[str]:
    target, bounds = (
        percentage(ladder.trial.target_toxicity),
        guard.Boundaries.around(ladder.trial.target_toxicity),
    )
    rules = [
        f"A dose is closed, with all higher doses, once it has at least {guard.CLOSING_PATIENTS} "
        "evaluated patients and the probability that its "
        f"toxicity exceeds {target} is above {guard.CLOSING_BELIEF}, under the Beta(1 + y, 1 + n − "
        "y) distribution for y toxicities in n patients.",
        "A dose’s rate is the isotonic fit to the observed rates of the doses tried, weighted by "
        "their patients. Nobody is treated above a dose "
        f"whose rate exceeds {percent(bounds.escalate, 2)}, nor at one whose rate exceeds "
        f"{percent(bounds.retreat, 2)} unless it is the lowest step.",
        "Above the starting dose, nobody is treated more than one step above the highest dose "
        f"tried, and that step needs {counted(ladder.cohort, 'patient')} "
        "evaluated at the highest dose tried.",
        f"If the highest dose given has pending patients and fewer than {ladder.cohort} evaluated, "
        "the trial waits. Pending and non-evaluable patients "
        "take up places, and count in no rate.",
    ]
    if ladder.has_efficacy:
        rules.append(
            "A dose is left out as futile once the probability that its efficacy is below "
            f"{percentage(ladder.conduct.min_efficacy)} is at least "
            f"{guard.FUTILITY_BELIEF}, under a uniform prior. Here a response that is not yet "
            "known counts as one, and a toxicity without a recorded response as none."
        )
    return [*rules, "If no step is left, the trial stops and no dose is chosen."]


def cohort_rules(ladder: Ladder) -> list[str]:
    is_adaptive, target = own_rule(ladder) == "adaptive", percentage(ladder.trial.target_toxicity)
    curves = "refitted" if is_adaptive else "assumed"
    rules = [
        "The optimal allocation of the remaining patients is found, in whole cohorts, under the "
        f"{curves} curves, for the trial’s objective and within its limits, "
        "with the treated patients fixed. It may use the steps that the safety rules allow and, "
        "while they allow a climb, the higher steps "
        f"whose {curves} toxicity is at most {target}, with none skipped.",
        "A limit that no such allocation can keep gives way to the safety rules, and is reported. "
        "Limits on toxicity are kept first, and if one gives way only the lowest step is used.",
    ]
    if is_adaptive:
        rules.append(
            "If the safety rules hold the trial at the highest dose tried, and the next step is "
            f"not closed and has a refitted toxicity of at most {target}, "
            "the next cohort stays at that dose, provided that the limits allow it."
        )
    if is_adaptive and ladder.has_efficacy:
        rules.append(
            "The allocation must be expected to have at least "
            f"{percentage(1 - ladder.conduct.success_loss)} of the most successes that any of "
            "these allocations could have."
        )
    otherwise = (
        "the dose of the allocation with most patients to come, of ties the lowest"
        if is_adaptive
        else "the lowest dose of the allocation"
    )
    return [
        *rules,
        "If the allocation has a cohort above the highest allowed dose tried, the next cohort "
        f"goes one step up. Otherwise it gets {otherwise}.",
    ]


def refit_text(ladder: Ladder) -> str:
    what = (
        "Toxicity, and efficacy among patients without toxicity, are each"
        if ladder.has_efficacy
        else "Toxicity is"
    )
    efficacy = (
        f", and {refit.EFFICACY_SLOPE_DOUBT} for the slope of efficacy (or half of that slope, if "
        "more)"
    )
    return (
        f"{what} a straight line on the scale of the model’s link, with the steps mapped to −1 … 1 "
        "on the model’s dose scale. "
        "The priors are independent and normal around the assumed line. Their standard deviations "
        f"are {refit.MIDDLE_DOUBT} for the value at 0 (or 0.4 times the slope, if more), "
        f"{refit.TOXICITY_SLOPE_DOUBT} for the logarithm of the slope of "
        f"toxicity{efficacy if ladder.has_efficacy else ''}. "
        "The refit takes the posterior means of these quantities, over a fixed lattice of draws "
        "from the prior."
    )


def choice_text(ladder: Ladder) -> str:
    target, weight = ladder.trial.target_toxicity, choice.FIT_PATIENTS
    retreat = percent(guard.Boundaries.around(target).retreat, 2)
    opening = (
        "The candidates are the tried steps that the safety rules still allow, without the lowest "
        f"if its observed rate exceeds {retreat}. "
        f"At each, a chance is estimated by (events + {weight} × its posterior mean) / (n + "
        f"{weight})."
    )
    if not ladder.has_efficacy:
        return (
            f"{opening} The dose whose estimated toxicity is closest to {percentage(target)} is "
            "chosen."
        )
    return (
        f"{opening} Of those with toxicity at most {percentage(target + choice.MARGIN)} and "
        "efficacy at least "
        f"{percentage(max(0, ladder.conduct.min_efficacy - choice.MARGIN))}, the dose with the "
        "largest efficacy × (1 − toxicity) is chosen. If there is none, no dose is chosen."
    )
