"""lasdesign in the browser. Start it with `lasdesign app`."""

from lasdesign_ui.shell.navigation import navigate

navigate()
