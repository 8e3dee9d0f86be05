"""The sheet for a safety meeting, which for a trial that is over is the final report."""

from collections.abc import Iterator
from datetime import date

from lasdesign_core import __version__
from lasdesign_core.analysis.observations import PENDING
from lasdesign_core.basics.quantities import counted, percentage
from lasdesign_core.conduct.logbook import Logbook
from lasdesign_core.conduct.next_step import Review
from lasdesign_core.output.documents.blocks import Block, Figure, Items, Paper, Paragraph, Table
from lasdesign_core.output.documents.figures import patient_figure
from lasdesign_core.output.tables import conduct_tables, log_tables

# Beyond these, the oldest routine entries are left to the log itself.
_MOST_DECISIONS, _MOST_CORRECTIONS = 12, 4


def printout(name: str, review: Review, book: Logbook, day: date) -> Paper:
    is_over = review.step.decision in ("stop", "finished")
    kind = "Final report" if is_over else "Safety meeting"
    trial, treated = review.ladder.trial, len(review.now.course.patients)
    size = "" if review.now.rule.ignores_size else f" of {trial.size[1]}"
    subtitle = (
        f"{kind}, {day}. Patients treated: {treated}{size}. Rule: {review.now.rule.title}, with "
        f"a target toxicity of {percentage(review.ladder.target)} and cohorts of "
        f"{review.ladder.cohort}. Made with lasdesign {__version__}."
    )
    blocks = [*_decision(review), *_patients(review), *_log(book)]
    return Paper.of(name or "Dose-finding trial", subtitle, blocks, is_handout=True)


def _decision(review: Review) -> Iterator[Block]:
    yield Paragraph(review.step.reason, "lead")
    for note in review.step.notes:
        yield Paragraph(note, "note" if review.step.needs_care else "plain")
    yield Table("By step", conduct_tables.step_rows(review))
    yield Paragraph(
        conduct_tables.step_note(review)
        + (
            " The advice does not replace the committee's judgement, and a lower dose is always "
            "open to it."
        ),
        "quiet",
    )


def _patients(review: Review) -> Iterator[Block]:
    now = review.now
    if now.course.patients:
        order = (
            "by dose, as their order is not known"
            if now.course.order == "counts"
            else "in the order of treatment"
        )
        yield Figure(f"Patients {order}", patient_figure(review))
    pending = [each for each in now.course.patients if each.state == PENDING]
    strays = now.course.deviations
    facts = [
        f"Pending for toxicity: {now.who(pending) or 'nobody'}.",
        f"Deviations from the ladder: {now.who(strays) or 'none'}.",
    ]
    if awaited := now.responses_awaited:
        facts.insert(1, f"Awaited: {counted(awaited, 'response')}.")
    yield Items(facts)
    yield Table(conduct_tables.path_title(review), conduct_tables.path_rows(review))


def _log(book: Logbook) -> Iterator[Block]:
    decisions, changes = book.log.decisions, log_tables.change_rows(book)
    shown = [
        entry
        for number, entry in enumerate(decisions)
        if number >= len(decisions) - _MOST_DECISIONS or not entry.follows_advice
    ]
    left_out = f" ({len(decisions) - len(shown)} earlier ones followed the advice)"
    title = "Decisions" + left_out * (len(shown) < len(decisions))
    yield Table(title, log_tables.decision_log_rows(book.trial, shown, in_full=False))
    kept = [
        row
        for number, (row, entry) in enumerate(zip(changes, book.log.changes, strict=True))
        if entry.is_amendment or number >= len(changes) - _MOST_CORRECTIONS
    ]
    left_out = f" ({len(changes) - len(kept)} earlier corrections are in the scenario file)"
    yield Table("Amendments and corrections" + left_out * (len(kept) < len(changes)), kept)
