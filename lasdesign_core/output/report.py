"""The report: one HTML file that opens offline and prints well."""

import json
import platform
from collections.abc import Sequence
from datetime import date
from importlib.metadata import version

from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs
from pyscipopt import Model

from lasdesign_core import __version__
from lasdesign_core.files.scenario_file import to_toml
from lasdesign_core.output import result_tables, words
from lasdesign_core.output.axis import DoseAxis
from lasdesign_core.output.design_chart import design_chart, series_of, tallest_bar
from lasdesign_core.output.html import table_html, templates
from lasdesign_core.output.verdict import DISPUTED, is_disputed, listing_note
from lasdesign_core.planning.advice import warnings_for
from lasdesign_core.planning.precision import standard_errors
from lasdesign_core.planning.result import Result
from lasdesign_core.planning.sequence import stage_titles
from lasdesign_core.scenario.scenario import Scenario

_PAGE_WIDTH = 672


def versions() -> str:
    solver = Model()
    scip = f"{solver.getMajorVersion()}.{solver.getMinorVersion()}.{solver.getTechVersion()}"
    libraries = ", ".join(f"{name} {version(name)}" for name in ("PySCIPOpt", "NumPy", "SciPy"))
    return f"lasdesign {__version__}, SCIP {scip}, {libraries}, Python {platform.python_version()}"


def report_html(
    scenario: Scenario,
    results: Sequence[Result],
    log_axis: bool = False,
    listed: Result | None = None,
) -> str:
    """`results` is the whole sequence, with efficiencies; `listed` is the last, by listing."""
    trial, final = scenario.trial, results[-1]
    scale, tallest = (
        DoseAxis(trial, log_axis),
        tallest_bar([result.allocation for result in results]),
    )
    charts, steps = {}, []
    if final.allocation:
        charts["final"] = design_chart(scale, series_of(final.allocation, trial.group_names), 270)
    for step, (title, result) in enumerate(zip(stage_titles(scenario), results, strict=True)):
        steps.append(
            {
                "id": f"step{step}",
                "name": f"w{step}*",
                "title": title,
                "summary": words.capitalised(result_tables.summary(trial, result)),
            }
        )
        charts[f"step{step}"] = design_chart(
            scale,
            series_of(result.allocation, trial.group_names),
            140,
            compact=True,
            tallest=tallest,
        )
    for name, chart in charts.items():
        chart["layout"] |= {
            "width": _PAGE_WIDTH if name == "final" else _PAGE_WIDTH // 2 - 8,
            "font": {"family": "inherit", "size": 11},
        }
    sections = {
        "Costs and limits by dose": result_tables.by_dose_rows(scenario),
        "Precision": result_tables.estimate_rows(trial, standard_errors(scenario, final.allocation))
        if final.allocation
        else [],
        "Under each parameter set": result_tables.set_rows(scenario, final),
        "The sequence of designs": result_tables.sequence_rows(scenario, results),
        "What each constraint cost and saved": result_tables.price_rows(scenario, results),
    }
    bound = ""
    if final.bound:
        bound = (
            f"Its criterion value is {final.value:.8g}, and no design within the limits exceeds "
            f"{final.bound:.8g}."
        )
    return (
        templates()
        .get_template("report.html")
        .render(
            title=scenario.name or "Dose-finding trial",
            date=date.today().isoformat(),
            proof=DISPUTED if is_disputed(final, listed) else words.proof(final),
            check=listing_note(final, listed),
            message=final.message or bound,
            remedies=final.remedies,
            warnings=warnings_for(scenario),
            figures={"Patients": final.patients} | result_tables.figures(trial, final),
            allocation=table_html(result_tables.allocation_rows(trial, final), "Allocation"),
            paragraph=words.protocol_paragraph(scenario, final) if final.allocation else "",
            caveat=words.caveat(scenario),
            assumptions=words.assumptions(scenario),
            constraints=stage_titles(scenario)[1:],
            tables={heading: table_html(rows, heading) for heading, rows in sections.items()},
            steps=steps,
            charts=json.loads(to_json_plotly(charts)),
            versions=versions(),
            # Pins are other plans, which the report's reader has no need to see.
            scenario=to_toml(scenario.replace(pins=None).without_records()),
            plotly=get_plotlyjs(),
        )
    )
