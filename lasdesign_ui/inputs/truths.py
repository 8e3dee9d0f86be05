"""What whole trials are simulated under: the rules, the number of trials, the seed and
the truths.
"""

from itertools import count
from typing import Any

import streamlit as st

from lasdesign_core.basics.errors import InputError, inside
from lasdesign_core.basics.quantities import exact
from lasdesign_core.conduct.ladder import Ladder
from lasdesign_core.files.design_tables.truth_tables import read_truth_table
from lasdesign_core.files.sheets.reading import Reading
from lasdesign_core.scenario.conduct import Utility
from lasdesign_core.scenario.simulation import Simulation, Truth
from lasdesign_core.simulation.rules import RULES
from lasdesign_core.simulation.study import USUAL_TRIALS, Study, applicable_rules
from lasdesign_core.simulation.truths import TrueCurves, assumed_truth
from lasdesign_ui.inputs.uploads import show_reading, table_upload
from lasdesign_ui.state.session import session
from lasdesign_ui.widgets import fields
from lasdesign_ui.widgets.cells import TableRows
from lasdesign_ui.widgets.fields import Field, at

_TRIALS = (100, 1_000, 2_000, 5_000, 10_000)


def _entry(key: str) -> Field:
    return at("simulation", key, default=Simulation.model_fields[key].default)


def study_inputs(study: Study) -> None:
    names = {RULES[name].title: name for name in applicable_rules(study.ladder)}
    rules = _entry("rules").through(
        "titles",
        lambda _: [RULES[name].title for name in study.rules],
        lambda titles: [names[title] for title in titles] or None,
    )
    with st.container(horizontal=True, gap="xsmall", vertical_alignment="bottom"):
        fields.several(rules, "Rules", list(names))
        fields.choice(
            at("simulation", "trials", default=USUAL_TRIALS),
            "Trials",
            {n: f"{n:,}" for n in sorted({*_TRIALS, study.trials})},
            width=110,
        )
        fields.number(_entry("seed"), "Seed", width=80, format="%.0f")
        for key in Utility.model_fields if "boin12" in study.rules else ():
            utility = at("conduct", "utility", key, default=Utility.model_fields[key].default)
            fields.number(
                utility, f"Utility of {key}", 10, width=110, help="For BOIN12, from 0 to 100."
            )
    fields.show_mistakes("simulation")


def _save(truths: list[Truth]) -> None:
    rows = [truth.to_dict() for truth in truths]
    Simulation.parse({"truths": rows})
    session().write(("simulation", "truths"), rows or None)


def reset_button() -> None:
    st.button(
        "Back to the generated truths",
        on_click=_save,
        args=([],),
        disabled=not _entry("truths").read(),
    )


def truth_inputs(study: Study) -> None:
    ladder, truths = study.ladder, list(study.truths)
    columns: dict[str, Any] = {
        "name": st.column_config.TextColumn("Truth"),
        "curve": st.column_config.TextColumn("Chance (%) of", disabled=True),
    }
    for rung in ladder.steps.tolist():
        title = ladder.trial.dose_text(ladder.doses[rung])
        columns[str(rung)] = st.column_config.NumberColumn(
            title, min_value=0, max_value=100, required=True
        )
    if ladder.has_efficacy:
        columns["association"] = st.column_config.NumberColumn(
            "Association", min_value=-1, max_value=1
        )
    rows = Field(
        "truths", lambda: _rows(ladder, truths), lambda typed: _save(_edited(ladder, truths, typed))
    )
    fields.table(rows, "The truths", columns, height=min(24, len(rows.read())) * 28 + 38)
    st.caption("An edit saves all the truths in the scenario. Clear a name to remove its truth.")
    taken = {truth.name for truth in truths}
    name = next(name for number in count(1) if (name := f"My truth {number}") not in taken)
    with st.container(horizontal=True, gap="xsmall"):
        st.button(
            "Add a truth",
            on_click=_save,
            args=([*truths, assumed_truth(ladder).changed(name=name)],),
        )
        reset_button()

    def take(content: bytes) -> Reading[Truth]:
        found = read_truth_table(content, ladder.trial)
        for truth in found.rows:
            TrueCurves.of(ladder, truth)
        _save(list(found.rows))
        return found

    table_upload(
        "simulation",
        take,
        "With the columns truth, dose, toxicity and efficacy, and a row for each step.",
    )
    show_reading("simulation")


def _curve_names(ladder: Ladder) -> tuple[str, ...]:
    return ("toxicity", "efficacy")[: 1 + ladder.has_efficacy]


def _rows(ladder: Ladder, truths: list[Truth]) -> TableRows:
    rows = []
    for truth in truths:
        curves = TrueCurves.of(ladder, truth)
        for curve in _curve_names(ladder):
            chances = {
                str(rung): float(f"{100 * getattr(curves, curve)[rung]:.4g}")
                for rung in ladder.steps.tolist()
            }
            is_first = curve == "toxicity"
            own = {
                "name": truth.name if is_first else None,
                "association": (truth.association or None) if is_first else None,
            }
            rows.append({"curve": curve} | own | chances)
    return rows


def _edited(ladder: Ladder, truths: list[Truth], typed: TableRows) -> list[Truth]:
    kept, each = [], len(_curve_names(ladder))
    for index, truth in enumerate(truths):
        own = typed[each * index : each * (index + 1)]
        if not (name := (own[0]["name"] or "").strip()):
            continue
        if own == _rows(ladder, [truth]):
            kept.append(truth)
            continue
        with inside(name):
            if any(row[str(rung)] is None for row in own for rung in ladder.steps):
                raise InputError("needs a chance at every dose")
            keys = {
                row["curve"]: [float(exact(row[str(rung)] / 100)) for rung in ladder.steps]
                for row in own
            }
            association = next(filter(None, (row["association"] for row in own)), 0)
            kept.append(
                Truth.parse(
                    keys
                    | {
                        "name": name,
                        "doses": ladder.doses[ladder.steps],
                        "association": association,
                    }
                )
            )
    return kept
