"""lasdesign in the browser. Start it with `lasdesign app`."""

from lasdesign_ui.navigation import navigate

navigate()
