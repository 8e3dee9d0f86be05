from lasdesign_ui.panels.first_screen import recommended_design
from lasdesign_ui.panels.precision import plan_precision_panel
from lasdesign_ui.panels.sequence import sequence_panel
from lasdesign_ui.shell.frame import open_tab, page

with page("plan", whole_sequence=True, answer=recommended_design) as designs:
    panels = {
        "One constraint at a time": sequence_panel,
        "Precision and other aims": plan_precision_panel,
    }
    open_tab("plan", panels, designs)
