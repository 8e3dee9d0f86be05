"""Charts over the dose axis: a design's bars, and the model's curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lasdesign_core.criteria.target import target_criteria
from lasdesign_core.errors import InputError
from lasdesign_core.models.categorical import CategoricalModel
from lasdesign_core.output.axis import (
    DASHES,
    GREY,
    OUTCOME_LINES,
    SERIES,
    Chart,
    DoseAxis,
    as_text,
    axis,
    layout,
)
from lasdesign_core.output.words import place_name, spoken
from lasdesign_core.planning.observations import Observations, clinical_counts
from lasdesign_core.quantities import Floats, rounded
from lasdesign_core.result import Arm

_TARGET_NAMES = {"mtd": "MTD", "obd": "Most success", "ed": "ED90"}


def _curves(scale: DoseAxis, thetas: Floats, points: int, **style: object) -> list[dict[str, Any]]:
    """The first group's curves in full, and the other groups' thinner."""
    trial, doses, traces = scale.trial, scale.fine_doses(points), []
    for group, theta in enumerate(thetas):
        for index, (name, values) in enumerate(trial.nominal.model.curves(doses, theta).items()):
            colour, dash = OUTCOME_LINES.get(
                name, (SERIES[(index + 1) % len(SERIES)], DASHES[index % len(DASHES)])
            )
            whose = f" ({trial.group_names[group]})" if trial.group_names else ""
            line = {"color": colour, "dash": dash, "width": 1 if group else 2.2}
            traces.append(
                {
                    "type": "scatter",
                    "mode": "lines",
                    "x": scale.place(doses),
                    "y": values.astype(np.float32),
                    "line": line,
                }
                | {
                    "name": as_text(spoken(name) + whose),
                    "showlegend": not group,
                    "hoverinfo": "y+name",
                }
                | style
            )
    return traces


def _response_axis(scale: DoseAxis, titled: bool, **keys: object) -> dict[str, Any]:
    if isinstance(scale.trial.nominal.model, CategoricalModel):
        return axis("Chance" if titled else None, range=[0, 1.03], tickformat=".0%", **keys)
    return axis("Mean response" if titled else None, **keys)


def series_of(
    allocation: tuple[Arm, ...] | None, groups: tuple[str, ...]
) -> dict[str, tuple[Arm, ...]]:
    """A design's arms by group, as the series of a chart."""
    arms = allocation or ()
    return {group: tuple(arm for arm in arms if arm.group == group) for group in groups} or {
        "Patients": arms
    }


def tallest_bar(allocations: list[tuple[Arm, ...] | None]) -> int:
    totals = [
        sum(other.patients for other in arms if other.dose == arm.dose)
        for arms in allocations
        if arms
        for arm in arms
    ]
    return max(totals, default=1)


def design_chart(
    scale: DoseAxis,
    series: Mapping[str, tuple[Arm, ...]],
    height: int,
    compact: bool = False,
    tallest: int = 0,
) -> Chart:
    """Stacked bars with their counts, in front of the outcome curves."""
    trial, (low, high) = scale.trial, scale.ends
    doses = np.unique([float(arm.dose) for arms in series.values() for arm in arms])
    places, totals = scale.place(doses), np.zeros(len(doses), dtype=int)
    gaps = np.minimum(np.diff(places, prepend=-np.inf), np.diff(places, append=np.inf))
    widths = (
        np.clip(0.7 * gaps, (high - low) / 350, (high - low) / 45)
        if trial.has_doses
        else np.full(len(doses), 0.7)
    )
    data = _curves(
        scale,
        trial.nominal.group_thetas[: 1 if compact else None],
        50 if compact else 120,
        opacity=0.55,
        hoverinfo="skip",
    )
    for index, (name, arms) in enumerate(series.items()):
        at = doses.searchsorted([arm.dose for arm in arms])
        np.add.at(totals, at, [arm.patients for arm in arms] or 0)
        data.append(
            {
                "type": "bar",
                "yaxis": "y2",
                "name": as_text(name),
                "marker": {"color": SERIES[index % len(SERIES)], "line": {"width": 0}},
            }
            | {
                "x": places[at].tolist(),
                "y": [arm.patients for arm in arms],
                "width": widths[at].tolist(),
            }
            | {
                "hovertext": [
                    as_text(f"{arm.patients} at {place_name(trial, arm)}") for arm in arms
                ],
                "hoverinfo": "text",
            }
        )
    # Labels of close neighbours would overprint, so they share one: "8+22".
    apart = np.diff(places) > ((high - low) / (24 if compact else 45) if trial.has_doses else 0)
    clusters = np.split(np.arange(len(doses)), np.flatnonzero(apart) + 1) if len(doses) else []
    data.append(
        {
            "type": "scatter",
            "mode": "text",
            "yaxis": "y2",
            "showlegend": False,
            "hoverinfo": "skip",
            "cliponaxis": False,
        }
        | {
            "x": [float(places[c].mean()) for c in clusters],
            "y": [int(totals[c].max()) for c in clusters],
        }
        | {"text": ["+".join(map(str, totals[c])) for c in clusters], "textposition": "top center"}
        | {"textfont": {"size": 11 if compact else 15, "weight": 600}}
    )
    has_curves = data[0]["type"] == "scatter"
    patients = axis(
        None if compact else "Patients",
        range=[0, 1.2 * max(tallest, totals.max(initial=1))],
        overlaying="y",
        side="left",
        showgrid=False,
        tickmode="auto",
    )
    response = _response_axis(
        scale, not compact, side="right", showticklabels=has_curves and not compact, showgrid=False
    )
    if not has_curves:
        response["title"] = {"text": None}
    frame = layout(
        height,
        xaxis=scale.settings(not compact),
        yaxis=response,
        yaxis2=patients,
        barmode="stack",
        showlegend=not compact,
    )
    frame["xaxis"] |= {"showline": True, "linecolor": GREY}
    return {"data": data, "layout": frame}


def curve_chart(scale: DoseAxis, height: int) -> Chart:
    """The outcome curves, with the first group's target doses marked."""
    trial = scale.trial
    marks = []
    for criterion in target_criteria(trial)[:: trial.shape[0]]:
        try:
            dose, _ = criterion.locate(trial, trial.nominal)
        except InputError:
            continue
        if trial.doses[0] <= dose <= trial.doses[-1]:
            text = f"{_TARGET_NAMES[criterion.target or '']} {rounded(dose, 3)} {trial.unit}"
            marks.append((float(scale.place(np.array([dose]))[0]), as_text(text.strip())))
    marks.sort()
    line = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": {"color": GREY, "width": 1}}
    label = {"yref": "paper", "y": 1, "yanchor": "bottom", "showarrow": False}
    crowded = len(marks) > 1 and marks[1][0] - marks[0][0] < np.ptp(scale.ends) / 4
    frame = layout(
        height,
        xaxis=scale.settings(),
        yaxis=_response_axis(scale, True),
        shapes=[line | {"x0": x, "x1": x} for x, _ in marks],
        annotations=[
            label | {"x": x, "text": text, "xanchor": side if crowded else "center"}
            for (x, text), side in zip(marks, ("right", "left"), strict=False)
        ],
        legend={"orientation": "h", "x": 0, "y": 1.07, "yanchor": "bottom"},
    )
    return {"data": _curves(scale, trial.nominal.group_thetas, 200), "layout": frame}


def fit_chart(scale: DoseAxis, theta: Floats, observations: Observations, height: int) -> Chart:
    """The fitted curves over the observed shares, with the planning curves faintly behind."""
    population = scale.trial.nominal
    model = population.model
    assert isinstance(model, CategoricalModel)
    data = _curves(
        scale, population.group_thetas[:1], 120, opacity=0.22, showlegend=False, hoverinfo="skip"
    )
    fitted = _curves(scale, population.by_group(theta), 120)
    for counts in observations.counts:
        given = counts.any(axis=1)
        patients = counts[given].sum(axis=1)
        seen = clinical_counts(model, counts[given]) or dict(
            zip(model.categories, counts[given].T, strict=True)
        )
        for curve, number, symbol in zip(
            fitted, seen.values(), ("circle", "diamond", "square") * len(seen), strict=False
        ):
            data.append(
                {
                    "type": "scatter",
                    "mode": "markers",
                    "showlegend": False,
                    "hoverinfo": "text",
                    "cliponaxis": False,
                }
                | {"x": scale.place(observations.doses[given]), "y": number / patients}
                | {
                    "hovertext": [
                        f"{int(part)} of {whole}"
                        for part, whole in zip(number, patients, strict=True)
                    ]
                }
                | {
                    "marker": {
                        "color": curve["line"]["color"],
                        "symbol": symbol,
                        "size": 6 + 8 * np.sqrt(patients / patients.max()),
                    }
                }
            )
    return {
        "data": data + fitted,
        "layout": layout(height, xaxis=scale.settings(), yaxis=_response_axis(scale, True)),
    }
