from lasdesign_ui.panels.sample_size import sample_size_panel
from lasdesign_ui.panels.trade_off import trade_off_panel
from lasdesign_ui.shell.frame import open_tab, page

with page("trade_offs") as designs:
    panels = {"What a limit costs": trade_off_panel, "Sample size": sample_size_panel}
    open_tab("trade_offs", panels, designs)
