"""`lasdesign report`."""

from pathlib import Path

from lasdesign_core.basics.errors import InputError
from lasdesign_core.cli.designs import exit_as, open_scenario
from lasdesign_core.cli.printing import print_way_out
from lasdesign_core.cli.terminal import print_json, say, warn
from lasdesign_core.output.report import report_html
from lasdesign_core.output.spreadsheets import allocation_csv, workbook
from lasdesign_core.output.verdict import is_disputed, listing_note
from lasdesign_core.output.words import proof
from lasdesign_core.running.planner import Planner


def report(file: Path, output: Path, planner: Planner, as_json: bool) -> None:
    scenario, kind = open_scenario(file), output.suffix.lower()
    if kind not in (".html", ".xlsx", ".csv"):
        raise InputError("must end in .html, .xlsx or .csv", "--output")
    if not output.parent.is_dir():
        raise InputError(f"there is no folder {output.parent}", "--output")
    listed = planner.listed(scenario)
    if kind == ".csv":
        (final,) = planner.designs([scenario])
        content = allocation_csv(scenario.trial, final) if final.allocation else None
    else:
        results = planner.sequence(scenario)
        final = results[-1]
        content = (
            workbook(scenario, results)
            if kind == ".xlsx"
            else report_html(scenario, results, listed=listed).encode()
        )
    if is_disputed(final, listed):
        warn(listing_note(final, listed))
    try:
        if content:
            output.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}", "--output") from None
    if as_json:
        print_json({"output": str(output) if content else None, "status": final.status})
    else:
        say(f"{proof(final)}. " + (f"Wrote {output}" if content else f"Did not write {output}"))
        print_way_out(final)
    exit_as(final)
