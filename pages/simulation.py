from lasdesign_ui.panels.accuracy import accuracy_panel
from lasdesign_ui.panels.whole_trials import whole_trials_panel
from lasdesign_ui.shell.frame import open_tab, page

with page("simulation") as designs:
    panels = {"Whole trials": whole_trials_panel, "Accuracy of a fixed design": accuracy_panel}
    open_tab("simulation", panels, designs)
