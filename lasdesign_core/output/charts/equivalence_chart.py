"""The plot of the equivalence theorem: the sensitivity function, its bound and the support."""

from itertools import cycle

import numpy as np

from lasdesign_core.output.charts.axis import (
    DASHES,
    GREY,
    SERIES,
    VERMILION,
    Chart,
    DoseAxis,
    as_text,
    axis,
    layout,
    scatter,
)
from lasdesign_core.output.tables.approximate_tables import shown_support
from lasdesign_core.planning.approximate import ApproximateDesign


def equivalence_chart(scale: DoseAxis, design: ApproximateDesign, height: int) -> Chart:
    assert design.sensitivity is not None
    trial, places = scale.trial, scale.place(scale.trial.doses)
    mode = "markers" if not trial.has_doses else "lines" if len(places) > 12 else "lines+markers"
    data = [
        scatter(
            mode,
            places.tolist(),
            curve.tolist(),
            name=as_text(name or "Sensitivity"),
            line={"color": colour, "dash": dash},
        )
        for name, curve, colour, dash in zip(
            trial.group_keys, design.sensitivity, cycle(SERIES), cycle(DASHES)
        )
    ]
    support = shown_support(design)
    doses = np.array([trial.index_of(share.dose) for share in support], dtype=np.int64)
    groups = [trial.group_index(share.group) or 0 for share in support]
    data += [
        scatter(
            "lines",
            list(scale.ends),
            [1, 1],
            name="Bound",
            line={"color": GREY, "dash": "dash", "width": 1.5},
        ),
        scatter(
            "markers",
            places[doses].tolist(),
            design.sensitivity[groups, doses].tolist(),
            name="Support",
            marker={"color": VERMILION, "size": 9, "symbol": "diamond"},
        ),
    ]
    for trace in data:
        trace["hovertemplate"] = "%{y:.4f}"
    yaxis = axis("Sensitivity", rangemode="tozero")
    return {"data": data, "layout": layout(height, xaxis=scale.settings(), yaxis=yaxis)}
