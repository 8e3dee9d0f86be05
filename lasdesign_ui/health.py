"""The container's health check: exits with 0 if the app on this machine's port 8501 answers."""

import sys
from http.client import HTTPConnection

from lasdesign_core.basics.settings import Settings

if __name__ == "__main__":
    base_path = Settings.from_environment().base_path
    connection = HTTPConnection("127.0.0.1", 8501, timeout=5)
    try:
        connection.request("GET", f"/{base_path}/_stcore/health".replace("//", "/"))
        sys.exit(connection.getresponse().status != 200)
    except OSError as error:
        sys.exit(f"The app does not answer: {error}")
