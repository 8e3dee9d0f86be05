"""Charts on the page."""

from dataclasses import dataclass
from typing import Any

import streamlit as st
from plotly.graph_objects import Figure
from streamlit.delta_generator import DeltaGenerator

from lasdesign_core.output.charts.axis import Chart, DoseAxis
from lasdesign_core.scenario.trial import Trial
from lasdesign_ui.widgets.fields import Field, local


@dataclass(slots=True)
class ChartInputs:
    # None until the user chooses.
    log_axis: bool | None = None


class _Ready(Figure):  # type: ignore[misc]
    """Hands Streamlit a chart as it is. Validating one takes longer than solving a design."""

    def __init__(self, chart: Chart) -> None:
        object.__setattr__(self, "_chart", chart)

    def to_dict(self) -> Chart:
        return self._chart


def draw(chart: Chart, key: str, description: str, **keys: Any) -> None:
    st.plotly_chart(
        _Ready(chart),
        key=f"chart-{key}",
        height=chart["layout"]["height"],
        config={"displayModeBar": False},
        alt=description,
        **keys,
    )


def chart_and_table() -> list[DeltaGenerator]:
    """Side by side where the whole table fits, and one above the other where it does not."""
    return list(st.container(key="chart-and-table").columns(2, gap="medium"))


def log_axis(trial: Trial) -> Field:
    """On at first for grids that grow by factors, whose low doses would otherwise run together."""
    suits = DoseAxis.suits_log(trial)
    return local(ChartInputs, "log_axis").through(
        "on", lambda on: suits if on is None else on, bool
    )


def dose_axis(trial: Trial) -> DoseAxis:
    return DoseAxis(trial, log_axis(trial).read() and DoseAxis.can_be_log(trial))
