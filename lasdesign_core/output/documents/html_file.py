"""A paper as one HTML file that opens offline and prints well."""

import base64
import json

from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from lasdesign_core.output.documents.blocks import Paper, Pictures
from lasdesign_core.output.html import table_html, templates

_PAGE_WIDTH = 672


def as_html(paper: Paper) -> str:
    charts = {}
    for pictures in (block for block in paper.blocks if isinstance(block, Pictures)):
        for name, (caption, chart) in pictures.charts.items():
            width = _PAGE_WIDTH // 2 - 8 if caption else _PAGE_WIDTH
            looks = {"width": width, "font": {"family": "inherit", "size": 11}}
            charts[name] = chart | {"layout": chart["layout"] | looks}
    return (
        templates()
        .get_template("report.html")
        .render(
            paper=paper,
            blocks=[(type(block).__name__, block) for block in paper.blocks],
            table_html=table_html,
            encoded=lambda image: base64.b64encode(image).decode(),
            charts=json.loads(to_json_plotly(charts)),
            plotly=get_plotlyjs() if charts else "",
        )
    )
