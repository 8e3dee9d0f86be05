"""A guess of each chance at each dose, in place of the model's parameters."""

import numpy as np
import streamlit as st

from lasdesign_core.basics.errors import InputError
from lasdesign_core.basics.quantities import exact
from lasdesign_core.conduct.ladder import MOST_GRID_STEPS
from lasdesign_core.output.prose.words import dose_heading
from lasdesign_core.scenario.models.guesses import CURVES, Guesses, fitted_chances, takes_guesses
from lasdesign_ui.inputs.by_dose import dose_names
from lasdesign_ui.state.session import session
from lasdesign_ui.widgets import fields
from lasdesign_ui.widgets.cells import TableRows

_TITLES = {"toxicity": "Toxicity (%)", "efficacy": "Response (%)"}


def typed_guesses() -> dict[str, list[float]]:
    return Guesses.lists_by_dose(session().draft["model"])


def guess_inputs() -> None:
    state, model = session(), fields.at("model")
    if not (guesses := typed_guesses()):
        trial = state.scenario.trial
        if takes_guesses(model.read()["kind"]) and 1 < len(trial.grid) <= MOST_GRID_STEPS:
            st.button(
                "Give a guess at each dose instead",
                on_click=_use_guesses,
                disabled=bool(state.mistakes),
            )
        return
    doses = dose_names()

    def show(_: object) -> TableRows:
        lists = {
            curve: [*(float(exact(100 * each)) for each in chances), *[None] * len(doses)]
            for curve, chances in typed_guesses().items()
        }
        return [
            {"dose": dose} | {curve: lists[curve][row] for curve in lists}
            for row, dose in enumerate(doses)
        ]

    def take(rows: TableRows) -> dict[str, object]:
        if any(row[curve] is None for row in rows for curve in guesses):
            raise InputError("needs a guess at every dose")
        return model.read() | {
            curve: [float(exact(row[curve] / 100)) for row in rows] for curve in guesses
        }

    column = st.column_config
    columns = {"dose": column.TextColumn(dose_heading(state.scenario.trial), disabled=True)}
    columns |= {
        curve: column.NumberColumn(_TITLES[curve], min_value=0, max_value=100) for curve in guesses
    }
    fields.table(
        model.through("guesses", show, take),
        "Guesses by dose",
        columns,
        height=min(12, len(doses)) * 28 + 38,
    )
    if "efficacy" in guesses:
        st.caption("Response is counted among the patients without toxicity.")
    parameters = state.scenario.document.model.to_dict()
    st.button(
        "Give the parameters instead",
        on_click=model.write,
        args=(parameters,),
        disabled=bool(state.mistakes),
    )


def _use_guesses() -> None:
    state = session()
    model = state.scenario.document.model
    keys = {key: value for key, value in model.to_dict().items() if key not in model.parameter_keys}
    for curve, chances in zip(
        CURVES, fitted_chances(model, state.scenario.trial.grid), strict=False
    ):
        keys[curve] = np.clip(chances, 0.001, 0.999).round(3).tolist()
    state.write(("model",), keys)
