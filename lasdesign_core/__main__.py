"""`lasdesign` and `python -m lasdesign_core`."""

import os

from lasdesign_core.settings import ONE_THREAD


def main() -> None:
    # The matrices are tiny, so more threads only get in each other's way.
    for name, value in ONE_THREAD.items():
        os.environ.setdefault(name, value)
    from lasdesign_core.cli.commands import app

    app(prog_name="lasdesign")


if __name__ == "__main__":
    main()
