from lasdesign_ui.panels.simulation import simulation_panel
from lasdesign_ui.shell.frame import page

with page("simulation") as designs:
    simulation_panel(designs)
