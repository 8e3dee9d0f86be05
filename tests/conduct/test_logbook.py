"""The log records what happened, and asks for a reason where that was not as advised."""

from datetime import date

import pytest

from lasdesign_core import InputError, next_step
from lasdesign_core.basics.watch import Watch
from lasdesign_core.conduct.logbook import Enrolment, Logbook, question_of
from lasdesign_core.conduct.next_step import review
from tests.first_trial import first_trial

DAY, TRIAL = date(2026, 3, 2), first_trial(response=())


def enrolled(scenario, dose, patients, toxic=None, **keys):
    found = review(scenario, question_of(scenario), Watch())
    book = Logbook.of(scenario).enrolled(found, Enrolment(dose, patients, DAY, **keys), DAY)
    if toxic is not None:
        rows = list(book.patients)
        rows[-patients:] = [
            row.changed(toxicity=k < toxic) for k, row in enumerate(rows[-patients:])
        ]
        book = book.edited(rows, DAY)
    return scenario.replace(**book.keys())


def test_a_cohort_gets_ids_a_label_and_an_entry_and_a_replacement_joins_it():
    scenario = enrolled(enrolled(TRIAL, 10, 3, 0), 20, 3, 0)
    book = Logbook.of(scenario)
    lost = book.patients[-1].changed(id="K-09", toxicity=None, evaluable=False)
    scenario = scenario.replace(**book.edited([*book.patients[:-1], lost], DAY).keys())
    book = Logbook.of(enrolled(scenario, 20, 1))
    assert [(row.id, row.cohort) for row in book.patients[-3:]] == [
        ("005", "2"),
        ("K-09", "2"),
        ("K-10", "2"),
    ]
    assert [entry.counts for entry in book.log.decisions] == [
        "",
        "10 mg: 0/3",
        "10 mg: 0/3; 20 mg: 0/2",
    ]
    assert all(entry.follows_advice for entry in book.log.decisions)
    assert (
        book.log.changes[0].text
        == "Patient 006: id from 006 to K-09, toxicity from no to not evaluable."
    )
    assert not list(book.queries(3))


@pytest.mark.parametrize(
    ("dose", "patients", "sentence"),
    [(40, 3, "had 40 mg, above the advised 20 mg"), (20, 13, "has 13 patients, and a cohort is 3")],
)
def test_what_goes_beyond_the_advice_needs_a_reason(dose, patients, sentence):
    start = enrolled(TRIAL, 10, 3, 0)
    scenario = enrolled(start, dose, patients, 0)
    step, book = next_step(scenario), Logbook.of(scenario)
    assert step.needs_care
    assert sentence in step.notes[0]
    (query,) = book.queries(3)
    with pytest.raises(InputError, match="give a reason"):
        book.confirmed(query, " ", DAY)
    confirmed = book.confirmed(query, "The committee", DAY)
    assert confirmed.log.decisions[:2] == book.log.decisions
    assert not list(confirmed.queries(3))
    assert not list(Logbook.of(enrolled(start, dose, patients, reason="Agreed")).queries(3))


def test_treating_during_a_wait_needs_a_reason_and_going_lower_needs_none():
    (query,) = Logbook.of(enrolled(enrolled(TRIAL, 10, 3), 10, 3)).queries(3)
    assert "when the advice was to treat nobody" in query.text
    assert not list(Logbook.of(enrolled(enrolled(TRIAL, 10, 3, 0), 10, 3)).queries(3))


def test_a_repeated_id_and_a_date_in_the_future_are_refused():
    book = Logbook.of(enrolled(TRIAL, 10, 3))
    for keys, message in (({"id": "001"}, "two patients"), ({"dosed": "2026-03-03"}, "future")):
        with pytest.raises(InputError, match=message):
            book.edited([*book.patients[:2], book.patients[2].changed(**keys)], DAY)


def test_counts_by_dose_keep_their_meaning_in_the_log():
    rows = [(20, 4, False), (20, 1, True), (10, 3, False)]
    counts = TRIAL.replace(outcomes=[{"dose": d, "patients": n, "toxicity": t} for d, n, t in rows])
    in_log = counts.replace(**Logbook.of(counts).keys())
    assert len(in_log.document.outcomes) == 8
    assert next_step(in_log).notes == next_step(counts).notes
    assert next_step(in_log).reason == next_step(counts).reason
    step = next_step(enrolled(in_log, 20, 3, 0))
    assert (step.current, step.patients, step.needs_care) == (20, 3, False)


def test_the_log_is_in_no_link_or_pin():
    assert enrolled(TRIAL, 10, 3).without_records() == TRIAL
