"""How commands speak: tables for people or one JSON document, and errors without tracebacks."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from lasdesign_core.errors import InputError
from lasdesign_core.output import tables, words
from lasdesign_core.result import Result
from lasdesign_core.scenario import Scenario
from lasdesign_core.watch import OutOfTimeError
from lasdesign_core.workers.batch import Progress
from lasdesign_core.workers.job import WorkerLostError

EXIT_STATUS = {"infeasible": 3, "inestimable": 3, "unknown": 4}


@contextmanager
def working() -> Iterator[Progress]:
    """Shows progress on a terminal, and keeps whatever the solvers print off standard output."""

    def progress(done: int, total: int) -> None:
        if sys.stderr.isatty():
            print(f"\rWorking: {done} of {total} done", end="", file=sys.stderr, flush=True)

    output = os.dup(1)
    os.dup2(2, 1)
    try:
        try:
            yield progress
        finally:
            if sys.stderr.isatty():
                print("\r\033[K", end="", file=sys.stderr)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(2) from None
    except (OutOfTimeError, WorkerLostError) as error:
        print(f"Error: {str(error) or 'time ran out.'}", file=sys.stderr)
        raise typer.Exit(4) from None
    finally:
        sys.stdout.flush()
        os.dup2(output, 1)
        os.close(output)


def print_json(document: object) -> None:
    print(json.dumps(document, allow_nan=False, indent=2))


def say(text: str) -> None:
    # A narrow console encoding must not turn a finished result into a traceback.
    print(
        text.encode(sys.stdout.encoding or "utf-8", "replace").decode(
            sys.stdout.encoding or "utf-8"
        )
    )


def print_table(rows: tables.Rows, title: str = "") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    if not rows:
        return
    table, figures = (
        Table(box=box.SIMPLE_HEAD, title=title or None, title_justify="left"),
        tables.figure_columns(rows),
    )
    for heading in rows[0]:
        table.add_column(
            Text(heading), justify="right" if heading in figures else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*map(Text, row.values()))
    console = Console(width=None if sys.stdout.isatty() else 200)
    with console.capture() as captured:
        console.print(table)
    say("\n".join(line.rstrip() for line in captured.get().splitlines()))


def print_way_out(result: Result) -> None:
    for line in (result.message, *(f"  - {remedy.text}" for remedy in result.remedies or ())):
        if line:
            say(line)


def print_design(scenario: Scenario, result: Result) -> None:
    trial = scenario.trial
    say(f"{words.proof(result)} ({result.seconds:.2f} s)")
    print_table(tables.allocation_rows(trial, result))
    if result.value is not None:
        shown = {
            "Criterion": words.figure(result.value, 8),
            "Proven bound": words.figure(result.bound, 8),
        } | tables.figures(trial, result)
        if result.violated is not None:
            shown |= {
                "Extra patients needed": words.amount(result.extra_patients),
                "Constraints broken": tables.broken_text(scenario, result),
            }
        say(
            "\n".join(f"{name}: {value}" for name, value in shown.items() if value != words.NOTHING)
        )
    print_table(tables.set_rows(scenario, result))
    print_way_out(result)
