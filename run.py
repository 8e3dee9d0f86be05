"""Install lasdesign into .venv beside this file, then start the app or run the tests.

python3 run.py app [--host HOST] [--port PORT]
python3 run.py test [PYTEST OPTIONS]
"""

import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = str(ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin") / "python")
_LISTS = "requirements.txt", "constraints.txt", "pyproject.toml"


def install(extras: str) -> None:
    """Does nothing if these dependencies were installed before."""
    lists = b"".join((ROOT / name).read_bytes() for name in _LISTS)
    stamp = ENVIRONMENT / f"installed-{hashlib.sha256(lists + extras.encode()).hexdigest()[:16]}"
    if stamp.exists():
        return
    print("Installing into .venv. The first time, this takes a minute or two.", flush=True)
    if not any(ENVIRONMENT.glob("installed-*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
    # These versions are the ones that CI tests, with this Python.
    pip += ["--constraint", "constraints.txt"] if sys.version_info[:2] == (3, 11) else []
    if subprocess.call([*pip, "--editable", f".{extras}"], cwd=ROOT):
        sys.exit("The installation failed; pip's message above has the cause.")
    stamp.touch()


def become(*arguments: str) -> None:
    """Where the system allows, Python takes over this process, and so gets its signals."""
    if os.name == "nt":
        sys.exit(subprocess.call([PYTHON, *arguments]))
    os.execv(PYTHON, [PYTHON, *arguments])


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("lasdesign needs Python 3.11 or later.")
    command, options = sys.argv[1:2], sys.argv[2:]
    if command == ["app"]:
        install("")
        become("-m", "lasdesign_core", "app", *options)
    if command == ["test"]:
        install("[dev]")
        browsers = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
        fetch = [PYTHON, "-m", "playwright", "install", "chromium"]
        if not any(map(shutil.which, browsers)) and subprocess.call(fetch):
            print("Without Chromium, the browser tests are skipped.", flush=True)
        os.chdir(ROOT)
        # The tests start many processes, and without bytecode each would compile every library.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        side_by_side = "--numprocesses=2", "--dist=loadgroup", "--no-loadscope-reorder"
        become("-m", "pytest", *side_by_side, *options)
    sys.exit(__doc__)


if __name__ == "__main__":
    main()
