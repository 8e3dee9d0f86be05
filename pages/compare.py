from lasdesign_ui.panels.own_design import own_design_panel
from lasdesign_ui.panels.pins import pins_panel
from lasdesign_ui.shell.frame import open_tab, page

with page("compare") as designs:
    panels = {"Your own design": own_design_panel, "Pinned what-ifs": pins_panel}
    open_tab(
        "compare", panels, designs, "Pinned what-ifs" if designs.scenario.document.pins else None
    )
