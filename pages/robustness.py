from lasdesign_ui.frame import open_tab, page
from lasdesign_ui.panels.robust import robust_panel
from lasdesign_ui.panels.sensitivity import sensitivity_panel

with page("robustness") as designs:
    panels = {"If the guess is wrong": sensitivity_panel, "A robust design": robust_panel}
    open_tab("robustness", panels, designs)
