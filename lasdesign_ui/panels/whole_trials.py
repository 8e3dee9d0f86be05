"""How whole trials behave under our rule, beside the designs that teams use now."""

from dataclasses import dataclass

import streamlit as st

from lasdesign_core.basics.errors import InputError
from lasdesign_core.basics.quantities import listed
from lasdesign_core.output import comparison
from lasdesign_core.output.calendar_chart import calendar_chart
from lasdesign_core.output.words import capitalised
from lasdesign_core.simulation.rules import RULES
from lasdesign_core.simulation.whole_trials import why_not_simulated
from lasdesign_ui.answers.designs import Designs
from lasdesign_ui.answers.studies import Comparison, SlowWork, compare, ladder_for
from lasdesign_ui.inputs.truths import reset_button, study_inputs, truth_inputs
from lasdesign_ui.state.session import session
from lasdesign_ui.widgets import fields
from lasdesign_ui.widgets.charts import chart_and_table, draw
from lasdesign_ui.widgets.text import (
    as_sentence,
    literal,
    show_error,
    show_note,
    show_table,
    styled,
)

_MOST_TABLES = 30


@dataclass(slots=True)
class ExampleInputs:
    truth: str | None = None
    rule: str | None = None


def comparison_for(designs: Designs) -> Comparison | None:
    """With the progress, or with why there is none."""
    if reason := why_not_simulated(designs.scenario.trial):
        show_note(f"{capitalised(reason)}.")
        return None
    if (ladder := ladder_for(designs)) is None:
        return None
    try:
        found = compare(designs, ladder)
    except InputError as error:
        show_error(as_sentence(error))
        with st.container(horizontal=True):
            reset_button()
            st.button(
                "Back to the usual rules",
                on_click=session().write,
                args=(("simulation", "rules"), None),
            )
        return None
    if found.held_back:
        rules = listed([RULES[rule].title for rule in found.held_back])
        with st.container(horizontal=True, vertical_alignment="center"):
            styled(
                f"This trial is large, so {rules} can take many minutes. Results appear as they "
                "come.",
                "aside",
            )
            accept = fields.local(SlowWork, "accepted").write
            st.button(
                f"Simulate {rules}",
                on_click=accept,
                args=(designs.scenario.fingerprint,),
                type="primary",
            )
    if found.done < 1:
        st.progress(found.done, f"Simulating: {100 * found.done:.0f} % done")
    return found


def whole_trials_panel(designs: Designs) -> None:
    answer = st.container(key="comparison")
    with st.container():
        found = comparison_for(designs)
    if why_not_simulated(designs.scenario.trial):
        return
    is_ready = found and comparison.summary_rows(found.results)
    if shown := designs.or_last("comparison", found if is_ready else None):
        with answer:
            _answer(shown)
    if found is None:
        return
    study_inputs(found.study)
    with st.expander("Change the truths", key="truths", on_change="rerun") as editor:
        if editor.open:
            truth_inputs(found.study)
    for truth, own in list(comparison.by_truth(found.results).items())[:_MOST_TABLES]:
        with st.container(gap=None):
            styled(truth, "name")
            show_table(comparison.truth_rows(found.study.ladder, own), f"Under {truth}")
    more = f"The first {_MOST_TABLES} truths are shown. " * (len(found.study.truths) > _MOST_TABLES)
    st.caption(literal(more + comparison.method_note(found.study, found.results)))
    if found.first_runs:
        _examples(found)


def _answer(found: Comparison) -> None:
    ladder = found.study.ladder
    styled(comparison.headline(ladder, found.results), "answer")
    left, right = chart_and_table()
    with left:
        draw(
            comparison.comparison_chart(found.results, 350),
            "rules",
            "Right choices against toxicities, for each rule",
        )
    with right:
        show_table(comparison.summary_rows(found.results), "The rules compared")
        wins = comparison.where_others_win(ladder, found.results)
        st.caption("Large marks are means, and small ones single truths.")
        if wins:
            styled("Where others do better", "name")
            styled(" ".join(wins), "figures")
    if rows := comparison.time_rows(found.results):
        with st.container(gap=None):
            styled("What waiting buys, where a dose is right", "name")
            show_table(rows, "The rules in time")


def _examples(found: Comparison) -> None:
    st.subheader("Example trials", anchor=False)
    with st.container(horizontal=True, gap="xsmall"):
        truths = {truth: truth for truth, _ in found.first_runs}
        truth = fields.choice(
            fields.local(ExampleInputs, "truth"), "Under the truth", truths, width=260
        )
        rules = {rule: RULES[rule].title for own, rule in found.first_runs if own == truth}
        rule = fields.choice(fields.local(ExampleInputs, "rule"), "By the rule", rules, width=160)
    run = found.first_runs[truth, rule]
    if run.timing:
        ladder, chosen = found.study.ladder, int(run.chosen[0])
        draw(
            calendar_chart(ladder, run.timing.examples[0]),
            "calendar",
            "An example trial on a calendar",
        )
        ending = f"{ladder.name(chosen)} is chosen" if chosen >= 0 else "no dose is chosen"
        st.caption(
            literal(
                f"The first trial of the run, in which {ending}. Each bar lasts until that "
                "patient's toxicity is known."
            )
        )
        return
    places = [*st.columns(2, gap="medium"), *st.columns(2, gap="medium")]
    for place, cohorts, chosen in zip(places, run.examples, run.chosen.tolist(), strict=False):
        place.html(comparison.path_html(found.study.ladder, cohorts, chosen))
    st.caption(
        "The first trials of the run, cohort by cohort from left to right: ✕ toxicity, ✓ response "
        "without it."
    )
