from lasdesign_ui.panels.interim import interim_panel
from lasdesign_ui.shell.frame import page, side

with page("interim", own_side=True) as designs:
    side(interim_panel(designs))
