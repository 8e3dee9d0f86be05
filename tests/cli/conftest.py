import json
from dataclasses import dataclass

import pytest
from typer.testing import CliRunner

from lasdesign_core import save_scenario
from lasdesign_core.cli.commands import app
from tests.scenarios import reference


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def lasdesign(tmp_path, monkeypatch):
    """Runs a command line in a folder that holds the reference example as trial.toml."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    save_scenario(reference(), "trial.toml")

    def run(line, *more):
        done = CliRunner().invoke(app, [*line.split(), *more], catch_exceptions=False)
        return Run(done.exit_code, done.stdout, done.stderr)

    return run
