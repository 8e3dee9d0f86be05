from lasdesign_ui.frame import page
from lasdesign_ui.panels.interim import interim_panel

with page("interim", side_last=True) as designs:
    interim_panel(designs)
