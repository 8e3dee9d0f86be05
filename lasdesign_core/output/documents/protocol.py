"""The content of the report: a protocol's section on dose finding, and a technical appendix."""

import platform
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from importlib.metadata import version

from pyscipopt import Model

from lasdesign_core import __version__
from lasdesign_core.basics.quantities import exact, listed, percentage
from lasdesign_core.basics.watch import Watch
from lasdesign_core.conduct.ladder import MOST_GRID_STEPS, Ladder
from lasdesign_core.conduct.next_step import Review
from lasdesign_core.conduct.rules import rule_for, statement
from lasdesign_core.files.scenario_file import to_toml
from lasdesign_core.output import comparison, conduct_tables, result_tables, words
from lasdesign_core.output.axis import DoseAxis
from lasdesign_core.output.design_chart import design_chart, series_of, tallest_bar
from lasdesign_core.output.documents.blocks import (
    Block,
    Heading,
    Items,
    Paper,
    Paragraph,
    Pictures,
    Table,
)
from lasdesign_core.output.verdict import DISPUTED, is_disputed, listing_note
from lasdesign_core.planning.advice import warnings_for
from lasdesign_core.planning.cautions import cautions_for
from lasdesign_core.planning.precision import standard_errors
from lasdesign_core.planning.result import Result
from lasdesign_core.planning.sequence import stage_titles
from lasdesign_core.scenario.models.base import TOXICITY
from lasdesign_core.scenario.scenario import Scenario
from lasdesign_core.simulation.performance import Performance
from lasdesign_core.simulation.study import Study

NO_ESCALATION_RULE = (
    "This design says how many patients get each dose. It is no escalation rule: it gives no "
    "order, and never says stop."
)
_METHOD = (
    "Filová L, Somogyi P, Harman R. Optimal exact designs of multiresponse experiments under "
    "linear and sparsity constraints. arXiv 2507.04713."
)
_BOIN = (
    "Liu S, Yuan Y. Bayesian optimal interval designs for phase I clinical trials. J R Stat Soc C "
    "2015; 64: 507–523. doi:10.1111/rssc.12089."
)
_BOIN12 = (
    "Lin R, Zhou Y, Yan F, Li D, Yuan Y. BOIN12. JCO Precis Oncol 2020; 4: 1393–1402. "
    "doi:10.1200/PO.20.00257."
)
_TECHNICAL = ("Model", "Parameters")


@dataclass(frozen=True)
class Evidence:
    """All that a report says. `results` is the whole sequence, with efficiencies."""

    scenario: Scenario
    results: Sequence[Result]
    # The last design again, by listing every allocation.
    listed: Result | None = None
    # These three are for a scenario with `[conduct]`.
    ladder: Ladder | None = None
    study: Study | None = None
    performances: Sequence[Performance] = ()
    # Why there is no simulation, where there is none.
    unsimulated: str = ""
    review: Review | None = None
    log_axis: bool = False

    @property
    def title(self) -> str:
        return self.scenario.name or "Dose-finding trial"


def versions() -> str:
    solver = Model()
    scip = f"{solver.getMajorVersion()}.{solver.getMinorVersion()}.{solver.getTechVersion()}"
    libraries = ", ".join(f"{name} {version(name)}" for name in ("PySCIPOpt", "NumPy", "SciPy"))
    return f"lasdesign {__version__}, SCIP {scip}, {libraries}, Python {platform.python_version()}"


def protocol(evidence: Evidence) -> Paper:
    sections = (_objectives, _design, _conduct, _characteristics, _so_far, _limits, _appendix)
    blocks = (block for section in sections for block in section(evidence))
    return Paper.of(evidence.title, f"Dose finding: design and conduct, {date.today()}", blocks)


def _objectives(evidence: Evidence) -> Iterator[Block]:
    scenario, trial = evidence.scenario, evidence.scenario.trial
    yield Heading("Objectives and assumptions")
    target = (
        f" The highest acceptable risk of toxicity is {percentage(trial.target_toxicity)}."
        if trial.has(TOXICITY)
        else ""
    )
    success = " A success is a response without toxicity." if trial.has("success") else ""
    yield Paragraph(
        f"The trial has {trial.size_text}, and is designed to estimate "
        f"{scenario.document.criterion.subject(trial)}.{target}{success}"
    )
    stated = words.assumptions(scenario)
    yield Items(
        [
            f"{name}: {text}."
            for name, text in stated.items()
            if name not in (*_TECHNICAL, "Trial size", "To be estimated")
        ]
        + [f"{title}." for title in stage_titles(scenario)[1:]]
    )
    used = [arm.dose for arm in evidence.results[-1].allocation or ()]
    shown = trial.grid.tolist() if len(trial.grid) <= MOST_GRID_STEPS + 1 else sorted(set(used))
    yield Table("Assumed chances by dose", result_tables.assumption_rows(scenario, shown))
    for warning in warnings_for(scenario):
        yield Paragraph(warning, "note")


def _design(evidence: Evidence) -> Iterator[Block]:
    scenario, trial, final = evidence.scenario, evidence.scenario.trial, evidence.results[-1]
    yield Heading("The design")
    if is_disputed(final, evidence.listed):
        yield Paragraph(f"{DISPUTED}. {listing_note(final, evidence.listed)}", "note")
    elif not final.allocation:
        yield Paragraph(f"{words.proof(final)}. {final.message or ''}", "lead")
        yield Items([remedy.text for remedy in final.remedies or ()])
    for caution in cautions_for(scenario, final.allocation):
        yield Paragraph(str(caution), "note")
    if final.allocation:
        yield Paragraph(words.protocol_paragraph(scenario, final))
        series = series_of(final.allocation, trial.group_names)
        yield Pictures(
            {"final": ("", design_chart(DoseAxis(trial, evidence.log_axis), series, 270))}
        )
        yield Table("Allocation", result_tables.allocation_rows(trial, final))
    if evidence.ladder is None:
        yield Paragraph(NO_ESCALATION_RULE, "note" if trial.has(TOXICITY) else "plain")


def _conduct(evidence: Evidence) -> Iterator[Block]:
    if (ladder := evidence.ladder) is None:
        return
    rule = rule_for(ladder)(ladder, Watch(), is_live=True)
    ladder, said = rule.ladder, rule.statement()
    steps = listed([exact(dose) for dose in ladder.doses[ladder.steps]])
    yield Heading("Conduct of the trial")
    yield Paragraph(
        f"The steps of the dose ladder are {f'{steps} {ladder.trial.unit}'.strip()}, and the first "
        f"cohort gets {ladder.name(ladder.start)}."
    )
    yield Heading(f"The next cohort: the rule {rule.title}", 2)
    shared = statement.run_in_steps(ladder) + statement.first_steps(ladder)
    yield Items(shared + said.next_dose, numbered=True)
    yield Table("Decision table", conduct_tables.decision_rows(rule))
    yield Heading("Stopping", 2)
    yield Items(said.stopping + statement.ending_steps(ladder, rule.ignores_size))
    yield Heading("The final choice", 2)
    yield Items(said.choice, numbered=True)
    for title, details in ({"The record": statement.record_details(ladder)} | said.details).items():
        yield Heading(f"In detail: {title.lower()}", 2)
        yield Items(details, numbered=True)


def _characteristics(evidence: Evidence) -> Iterator[Block]:
    if evidence.ladder is None:
        return
    yield Heading("Operating characteristics")
    study, results = evidence.study, evidence.performances
    if study is None or not results:
        yield Paragraph(f"None were simulated: {evidence.unsimulated}.", "note")
        return
    yield Paragraph(comparison.headline(study.ladder, results), "lead")
    yield Table("The rules compared, as means over the truths", comparison.summary_rows(results))
    if wins := comparison.where_others_win(study.ladder, results):
        yield Paragraph(f"Where others do better: {' '.join(wins)}")
    yield Pictures({"rules": ("", comparison.comparison_chart(results, 300))})
    yield Paragraph(comparison.method_note(study, results), "quiet")
    for truth, own in comparison.by_truth(results).items():
        yield Table(f"Truth: {truth}", comparison.truth_rows(study.ladder, own))


def _so_far(evidence: Evidence) -> Iterator[Block]:
    if (review := evidence.review) is not None:
        yield Heading("The decision so far")
        yield Paragraph(" ".join([review.step.reason, *review.step.notes]), "lead")
        yield Table("The doses so far", conduct_tables.step_rows(review))


def _limits(evidence: Evidence) -> Iterator[Block]:
    limits, ladder = [words.caveat(evidence.scenario)], evidence.ladder
    if any(
        rule.needs not in (None, TOXICITY) or "expected" in rule.kind
        for rule in evidence.scenario.constraints.values()
    ):
        limits.append(
            "Limits on expected outcomes and cost hold on average, so a single trial can exceed "
            "them."
        )
    if ladder is not None:
        limits += [
            "The rules assume that toxicity rises with the dose, and that each outcome is known "
            "before it counts. They know nothing of late, "
            "cumulative or lower-grade toxicity, and do not replace the judgement of the safety "
            "committee.",
        ]
        limits += ["The operating characteristics hold for the stated truths only."] * bool(
            evidence.performances
        )
    yield Heading("Limits of the method")
    yield Items(limits)
    has_boin12 = any(each.rule == "boin12" for each in evidence.performances)
    yield Heading("References")
    yield Items([_METHOD] + [_BOIN] * (ladder is not None) + [_BOIN12] * has_boin12, numbered=True)


def _appendix(evidence: Evidence) -> Iterator[Block]:
    scenario, results, final = evidence.scenario, evidence.results, evidence.results[-1]
    trial, stated = scenario.trial, words.assumptions(scenario)
    yield Heading("Appendix: technical detail", starts_page=True)
    yield Items([f"{name}: {stated[name]}." for name in (*_TECHNICAL, "To be estimated")])
    if final.bound and not is_disputed(final, evidence.listed):
        yield Paragraph(
            f"{words.proof(final)}: the design’s criterion value is {final.value:.8g}, and no "
            "design within the limits "
            f"exceeds {final.bound:.8g}. {listing_note(final, evidence.listed)}".strip()
        )
    if final.allocation:
        yield Table(
            "Precision",
            result_tables.estimate_rows(trial, standard_errors(scenario, final.allocation)),
        )
    yield Table("Costs and limits by dose", result_tables.by_dose_rows(scenario))
    yield Table("Under each parameter set", result_tables.set_rows(scenario, final))
    yield Table("The sequence of designs", result_tables.sequence_rows(scenario, results))
    yield Table("What each constraint cost and saved", result_tables.price_rows(scenario, results))
    scale, tallest = (
        DoseAxis(trial, evidence.log_axis),
        tallest_bar([result.allocation for result in results]),
    )
    yield Pictures(
        {
            f"step{step}": (
                f"w{step}* {title}: {result_tables.summary(trial, result)}",
                design_chart(
                    scale, series_of(result.allocation, trial.group_names), 140, True, tallest
                ),
            )
            for step, (title, result) in enumerate(
                zip(stage_titles(scenario), results, strict=True)
            )
        }
    )
    yield Heading("To reproduce this report", 2)
    yield Paragraph(
        "Save the text below as scenario.toml, and run: lasdesign report scenario.toml --output "
        f"report.html. Made with {versions()}."
    )
    # Pins are other plans, and outcomes are patients' data; the reader needs neither.
    yield Paragraph(to_toml(scenario.replace(pins=None).without_records()), "code")
