"""The report as one HTML file that opens offline and prints well."""

import json
from datetime import date

from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from lasdesign_core.output.blocks import Pictures
from lasdesign_core.output.html import table_html, templates
from lasdesign_core.output.protocol import Evidence, protocol

_PAGE_WIDTH = 672


def report_html(evidence: Evidence) -> str:
    blocks, charts = protocol(evidence), {}
    for pictures in (block for block in blocks if isinstance(block, Pictures)):
        for name, (caption, chart) in pictures.charts.items():
            width = _PAGE_WIDTH // 2 - 8 if caption else _PAGE_WIDTH
            looks = {"width": width, "font": {"family": "inherit", "size": 11}}
            charts[name] = chart | {"layout": chart["layout"] | looks}
    return (
        templates()
        .get_template("report.html")
        .render(
            title=evidence.title,
            date=date.today().isoformat(),
            blocks=[(type(block).__name__, block) for block in blocks],
            table_html=table_html,
            charts=json.loads(to_json_plotly(charts)),
            plotly=get_plotlyjs(),
        )
    )
