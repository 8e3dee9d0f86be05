"""`lasdesign app`."""

import os
import socket

from lasdesign_core.basics.errors import InputError
from lasdesign_core.basics.installation import SITE
from lasdesign_core.basics.settings import Settings


def start_server(host: str, port: int) -> None:
    settings = Settings.from_environment()
    _check_address(host, port)
    from streamlit.runtime.pages_manager import PagesManager
    from streamlit.web.cli import main as streamlit

    # Or the first request after a restart would skip app.py, and lose the edit that it carries.
    PagesManager.uses_pages_directory = False
    # Without a browser address, Streamlit asks an outside service for this machine's public one.
    shown = "localhost" if host in ("0.0.0.0", "::") else host
    os.environ.setdefault("STREAMLIT_BROWSER_SERVER_ADDRESS", shown)
    options = {"address": host, "port": port, "baseUrlPath": settings.base_path}
    flags = [f"--server.{name}={value}" for name, value in options.items()]
    streamlit(["run", str(SITE / "app.py"), *flags], prog_name="streamlit")


def _check_address(host: str, port: int) -> None:
    # An empty host, as from a variable that is not set, would open the app to the whole network.
    if not host.strip():
        raise InputError("is empty; give 127.0.0.1, or 0.0.0.0 for every address", "--host")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (")[0].lower()
        raise InputError(f"cannot listen on {host}, port {port}: {cause}") from None
