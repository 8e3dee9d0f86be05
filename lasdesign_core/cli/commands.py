"""The commands. What only one of them needs is imported inside it, so that all start quickly."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from lasdesign_core import __version__, api
from lasdesign_core.cli.terminal import (
    EXIT_STATUS,
    print_design,
    print_json,
    print_table,
    print_way_out,
    say,
    working,
)
from lasdesign_core.errors import InputError, inside
from lasdesign_core.files.scenario_file import load_scenario
from lasdesign_core.files.tables import read_allocation, read_outcomes
from lasdesign_core.files.text import parse_list, read_bytes
from lasdesign_core.installation import SITE
from lasdesign_core.output import tables
from lasdesign_core.planning.advice import warnings_for
from lasdesign_core.planning.fit import fit_outcomes
from lasdesign_core.planning.frontier import Sweep
from lasdesign_core.planning.observations import categorical_model
from lasdesign_core.planning.simulation import batches
from lasdesign_core.planning.solve import Engine, Options
from lasdesign_core.quantities import exact, plain
from lasdesign_core.result import Result
from lasdesign_core.runs import Planner
from lasdesign_core.scenario import Scenario
from lasdesign_core.settings import Settings

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

File = Annotated[Path, typer.Argument(help="The scenario, in TOML or JSON.", metavar="FILE")]
Table = Annotated[Path, typer.Argument(help="A CSV, TSV or Excel table.", metavar="TABLE")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
TimeLimit = Annotated[float | None, typer.Option(help="Seconds per design.", metavar="SECONDS")]
EngineName = Annotated[Engine, typer.Option(help="tangent is fast; misocp is the cone program.")]
Workers = Annotated[int, typer.Option(help="Processes that work side by side.", metavar="N")]


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"lasdesign {__version__}")
        raise typer.Exit


@app.callback()
def program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Proven optimal designs for dose-finding trials."""


def _open(file: Path) -> Scenario:
    scenario = load_scenario(file)
    for warning in warnings_for(scenario):
        print(f"Warning: {warning}", file=sys.stderr)
    return scenario


def _exit_as(result: Result) -> typer.Exit:
    return typer.Exit(EXIT_STATUS.get(result.status, 0))


def _finish_with(scenario: Scenario, result: Result, as_json: bool) -> typer.Exit:
    if as_json:
        print_json(result.to_dict())
    else:
        print_design(scenario, result)
    return _exit_as(result)


@app.command("app")
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8501,
) -> None:
    """Start the web app."""
    with working():
        settings = Settings.from_environment()
    from streamlit.web.cli import main as streamlit

    # Without a browser address, Streamlit asks an outside service for this machine's public one.
    shown = "localhost" if host in ("0.0.0.0", "::") else host
    options = {
        "server.address": host,
        "server.port": port,
        "server.baseUrlPath": settings.base_path,
    }
    os.environ.setdefault("STREAMLIT_BROWSER_SERVER_ADDRESS", shown)
    streamlit(
        ["run", str(SITE / "app.py"), *(f"--{name}={value}" for name, value in options.items())],
        prog_name="streamlit",
    )


@app.command()
def solve(
    file: File,
    as_json: Json = False,
    time_limit: TimeLimit = None,
    engine: EngineName = "tangent",
    workers: Workers = 1,
) -> None:
    """The design under all constraints."""
    with working() as progress:
        scenario = _open(file)
        (result,) = Planner(Options(engine, time_limit), workers, progress).designs([scenario])
    raise _finish_with(scenario, result, as_json)


@app.command()
def sequence(
    file: File,
    as_json: Json = False,
    time_limit: TimeLimit = None,
    engine: EngineName = "tangent",
    workers: Workers = 1,
) -> None:
    """The designs w0 … wK: the size alone, then one more constraint at each step."""
    with working() as progress:
        scenario = _open(file)
        results = Planner(Options(engine, time_limit), workers, progress).sequence(scenario)
    if as_json:
        print_json([result.to_dict() for result in results])
    else:
        print_table(tables.sequence_rows(scenario, results))
        print_way_out(results[-1])
    raise _exit_as(results[-1])


@app.command()
def evaluate(file: File, table: Table, as_json: Json = False, time_limit: TimeLimit = None) -> None:
    """Score your own allocation, from a table with the columns dose and patients."""
    with working():
        scenario = _open(file)
        result = api.evaluate(
            scenario, read_allocation(read_bytes(table), scenario.trial), time_limit=time_limit
        )
    raise _finish_with(scenario, result, as_json)


@app.command()
def frontier(
    file: File,
    constraint: Annotated[
        int, typer.Option(help="The constraint's position, from 1.", metavar="K")
    ],
    values: Annotated[
        str | None, typer.Option(help="Limits, as 30,35,40; by default the useful range.")
    ] = None,
    key: Annotated[
        str | None, typer.Option(help="Which limit, where the constraint has several.")
    ] = None,
    as_json: Json = False,
    time_limit: TimeLimit = None,
    engine: EngineName = "tangent",
    workers: Workers = 1,
) -> None:
    """The design at each limit of one constraint."""
    with working() as progress:
        scenario = _open(file)
        with inside("--values"):
            # Here a comma always separates.
            limits = None if values is None else parse_list(values.replace(",", ";"))
            if limits == []:
                raise InputError("needs at least one number")
        points = Planner(Options(engine, time_limit), workers, progress).frontier(
            Sweep.of(scenario, constraint, key), limits
        )
    if as_json:
        print_json([result.to_dict() | {"limit": plain(value)} for value, result in points])
    else:
        print_table(
            [
                {"Limit": exact(value)} | tables.design_row(scenario.trial, result)
                for value, result in points
            ]
        )
    raise _exit_as(points[-1][1])


@app.command()
def report(
    file: File,
    output: Annotated[Path, typer.Option(help="Ends in .html, .xlsx or .csv.", metavar="PATH")],
    as_json: Json = False,
    time_limit: TimeLimit = None,
    workers: Workers = 1,
) -> None:
    """Write the sequence as HTML or Excel, or the final allocation as CSV."""
    from lasdesign_core.output.report import report_html
    from lasdesign_core.output.spreadsheets import allocation_csv, workbook

    with working() as progress:
        scenario, kind = _open(file), output.suffix.lower()
        if kind not in (".html", ".xlsx", ".csv"):
            raise InputError("must end in .html, .xlsx or .csv", "--output")
        planner = Planner(Options(time_limit=time_limit), workers, progress)
        results = planner.designs([scenario]) if kind == ".csv" else planner.sequence(scenario)
        if kind == ".csv":
            content = (
                allocation_csv(scenario.trial, results[-1]) if results[-1].allocation else None
            )
        else:
            content = (
                workbook(scenario, results)
                if kind == ".xlsx"
                else report_html(scenario, results).encode()
            )
        try:
            if content:
                output.write_bytes(content)
        except OSError as error:
            raise InputError(f"cannot write {output}: {error.strerror}", "--output") from None
    if as_json:
        print_json({"output": str(output) if content else None, "status": results[-1].status})
    else:
        print_way_out(results[-1])
        say(f"Wrote {output}" if content else "There is no allocation to write.")
    raise _exit_as(results[-1])


@app.command()
def simulate(
    file: File,
    trials: Annotated[int, typer.Option(help="How many trials to simulate.", metavar="N")] = 10_000,
    seed: Annotated[int, typer.Option(help="The same seed gives the same run.", metavar="S")] = 1,
    allocation: Annotated[
        Path | None, typer.Option(help="A table to simulate in place of the optimum.")
    ] = None,
    truth: Annotated[Path | None, typer.Option(help="A scenario whose model is the truth.")] = None,
    as_json: Json = False,
    time_limit: TimeLimit = None,
    workers: Workers = 1,
) -> None:
    """Run the design many times, refit each run, and sum up."""
    with working() as progress:
        scenario = _open(file)
        real = (
            scenario.replace(model=load_scenario(truth).to_dict()["model"], uncertainty=None)
            if truth
            else scenario
        )
        categorical_model(real.trial)
        batches(trials, seed)
        planner = Planner(Options(time_limit=time_limit), workers, progress)
        design = (
            api.evaluate(
                scenario,
                read_allocation(read_bytes(allocation), scenario.trial),
                time_limit=time_limit,
            )
            if allocation
            else planner.designs([scenario])[0]
        )
        found = (
            planner.simulation(real, design.allocation, trials, seed) if design.allocation else None
        )
    if found is None:
        raise _finish_with(scenario, design, as_json)
    if as_json:
        print_json({"design": design.to_dict(), "seed": seed} | found.to_dict())
        return
    print_design(scenario, design)
    for title, rows in tables.simulation_tables(scenario.trial, {"": found}).items():
        print_table(rows, title)
    say("± is the Monte Carlo standard error.")


@app.command()
def fit(
    file: File,
    table: Table,
    next_patients: Annotated[
        int | None,
        typer.Option("--next", min=1, help="Also choose the next N patients.", metavar="N"),
    ] = None,
    no_skipping: Annotated[
        bool, typer.Option("--no-skipping", help="Skip no untried dose on the way up.")
    ] = False,
    as_json: Json = False,
    time_limit: TimeLimit = None,
) -> None:
    """Fit the model to the outcomes so far, and allocate the patients who remain."""
    from lasdesign_core.cli.interim import allocate_the_rest

    with working():
        scenario = _open(file)
        observations = read_outcomes(read_bytes(table), scenario.trial)
        found = fit_outcomes(scenario, observations)
        plans = allocate_the_rest(
            scenario,
            found,
            observations,
            next_patients,
            no_skipping,
            Options(time_limit=time_limit),
        )
    if as_json:
        print_json(
            found.to_dict() | {name: plan and plan.to_dict() for name, plan in plans.items()}
        )
        return
    print_table(tables.estimate_rows(scenario.trial, [*found.parameters, *found.targets], "Fitted"))
    if found.note:
        say(found.note)
    for title, plan in zip(
        ("The remaining patients", "The next cohort"), plans.values(), strict=True
    ):
        if plan:
            print_table(tables.allocation_rows(scenario.trial, plan, outcomes=False), title)
            print_way_out(plan)
