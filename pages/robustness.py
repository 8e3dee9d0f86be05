from lasdesign_ui.panels.robust import robust_panel
from lasdesign_ui.panels.sensitivity import sensitivity_panel
from lasdesign_ui.shell.frame import open_tab, page

with page("robustness") as designs:
    panels = {"If the guess is wrong": sensitivity_panel, "A robust design": robust_panel}
    open_tab("robustness", panels, designs)
