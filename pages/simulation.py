from lasdesign_ui.frame import page
from lasdesign_ui.panels.simulation import simulation_panel

with page("simulation") as designs:
    simulation_panel(designs)
