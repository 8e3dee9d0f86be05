from lasdesign_ui.panels.report import report_panel
from lasdesign_ui.shell.frame import page
from lasdesign_ui.shell.toolbar import link_box

with page("report", whole_sequence=True) as designs:
    report_panel(designs, link_box)
