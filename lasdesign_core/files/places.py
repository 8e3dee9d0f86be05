"""Where each row's patients were treated: the dose, as an amount or a level, and the group."""

import re
from collections.abc import Sequence
from dataclasses import replace

from lasdesign_core.basics.errors import InputError, quoted
from lasdesign_core.basics.quantities import counted, exact
from lasdesign_core.files.cell_formats import Formatted
from lasdesign_core.files.columns import Table, cell_text
from lasdesign_core.files.findings import Findings, some
from lasdesign_core.files.header_names import plain_name
from lasdesign_core.files.headers import squeezed
from lasdesign_core.files.sheets import Cell
from lasdesign_core.files.text import split_unit
from lasdesign_core.scenario.trial import Trial

# The columns that can give the dose. Of several, the first is used.
DOSE_COLUMNS = ("dose", "stated_dose", "level_dose", "level")
_LEVEL_WORD = r"(?:dose ?)?level|dl"
_LEVEL = re.compile(rf"({_LEVEL_WORD})? ?([+-]?\d{{1,4}})(?:\.0)?", re.IGNORECASE)
_LEVEL_AND_AMOUNT = re.compile(
    rf"(?:{_LEVEL_WORD}|cohort)? ?-?\d+[a-z]? ?(?:\((.+)\)|[:=] ?(.+))", re.IGNORECASE
)
_UNIT_FACTORS = (1e3, 1e-3, 1e6, 1e-6, 100, 0.01)


def expected_words(trial: Trial) -> list[str]:
    return [trial.unit, *trial.group_names, *(trial.labels or ())]


def read_groups(table: Table, trial: Trial, findings: Findings) -> list[str | None]:
    if not trial.group_names:
        return [None] * len(table.rows)
    if "group" not in table.columns:
        raise InputError(
            f"the table needs a group column, naming one of: {', '.join(trial.group_names)}"
        )
    findings.use(table, "group", "patient group")
    places = table.choices("group", dict.fromkeys(trial.group_names, ()))
    return [trial.group_names[place] for place in places]


def read_dose_column(table: Table, trial: Trial, findings: Findings) -> list[float]:
    column = next(name for name in DOSE_COLUMNS if name in table.columns)
    table = _amounts_beside_levels(table, column, trial)
    texts = table.read(column, _level_text)
    named = [bool(re.match(_LEVEL_WORD, text, re.IGNORECASE)) for text in texts]
    has_units = "unit" in table.columns or any(split_unit(text, trial.unit)[1] for text in texts)
    if any(named) or (column == "level" and not has_units and _holds_levels(table, texts, trial)):
        return _doses_of_levels(table, column, trial, findings)
    doses = _amounts(table, column, trial)
    findings.use(table, column, f"dose in {trial.unit}" if trial.unit else "dose")
    if "unit" in table.columns:
        findings.use(table, "unit", "unit of the dose")
    if column == "level" and doses and not has_units:
        header = quoted(table.header(column))
        findings.warn(f"Column {header} holds the scenario's doses, so it was not read as levels.")
    if warning := _off_grid_warning(doses, trial):
        findings.warn(warning)
    return doses


def level_doses(trial: Trial) -> list[float]:
    """The doses of levels 1, 2, ... Placebo has no level."""
    grid: list[float] = trial.grid.tolist()
    return grid[1:] if grid[0] == 0 and len(grid) > 1 else grid


def dose_of_level(level: int, trial: Trial) -> float:
    doses = level_doses(trial)
    if level < 1:
        raise InputError(
            f"level {level} has no certain dose, as level 1 is the scenario's lowest, "
            f"{trial.dose_text(doses[0])}; give the amounts in a column 'dose'"
        )
    if level > len(doses):
        raise InputError(
            f"there is no level {level}, as the scenario has {counted(len(doses), 'dose level')}; "
            "give amounts in a column 'dose'"
        )
    return doses[level - 1]


def level_meaning(trial: Trial) -> str:
    return f"dose level, where level 1 is {trial.dose_text(level_doses(trial)[0])}"


def _amounts(table: Table, column: str, trial: Trial) -> list[float]:
    columns = {name: place for name, place in table.columns.items() if name != column}
    table = replace(table, columns=columns | {"dose": table.columns[column]})
    return table.doses(trial.unit, is_log_scale=bool(trial.doses[0] < 0))[0]


def _amounts_beside_levels(table: Table, column: str, trial: Trial) -> Table:
    """Of "DL2 (20 mg)", the amount is what counts."""
    place, rows = table.columns[column], dict(table.rows)
    for number, row in table.rows.items():
        both = _LEVEL_AND_AMOUNT.fullmatch(cell_text(row[place]))
        if both and split_unit(amount := both[1] or both[2], trial.unit)[1]:
            rows[number] = [*row[:place], amount, *row[place + 1 :]]
    return replace(table, rows=rows)


def _level_text(cell: Cell) -> str:
    if not isinstance(cell, Formatted):
        return cell_text(cell)
    is_level = re.fullmatch(_LEVEL_WORD, cell.unit, re.IGNORECASE)
    return f"level {exact(cell)}" if is_level else f"{exact(cell.amount)} {cell.unit}"


def _holds_levels(table: Table, texts: Sequence[str], trial: Trial) -> bool:
    """Protocols also say "dose level" for the amount, so the values must show which is meant."""
    try:
        amounts = set(_amounts(table, "level", trial))
    except InputError:
        return True
    if any(trial.index_of(amount) is None for amount in amounts):
        return True
    doses = level_doses(trial)
    numbers = amounts - {0} if "placebo" in map(squeezed, texts) else amounts
    if not numbers <= set(range(1, len(doses) + 1)):
        return False
    differing = [number for number in sorted(numbers) if doses[int(number) - 1] != number]
    header = table.header("level")
    if differing and (plain_name(header).startswith(("doselevel", "doses")) or doses[0] < 0):
        number = int(differing[0])
        raise InputError(
            f"{number} could be the dose {trial.dose_text(number)}, or level {number}, which is "
            f"{trial.dose_text(doses[number - 1])}; name the column 'dose' for amounts, or write "
            f"levels as DL{number}",
            f"column {quoted(header)}",
        )
    return True


def _doses_of_levels(table: Table, column: str, trial: Trial, findings: Findings) -> list[float]:
    def dose(cell: Cell) -> float:
        text = _level_text(cell)
        if squeezed(text) == "placebo" and trial.grid[0] >= 0:
            return 0.0
        level = _LEVEL.fullmatch(text)
        if not level or not (level[1] or column == "level"):
            reason = f"{quoted(text)} is no dose level; give only levels, or amounts under 'dose'"
            raise InputError(reason if text else "is empty")
        return dose_of_level(int(level[2]), trial)

    findings.use(table, column, level_meaning(trial))
    return table.read(column, dose)


def _off_grid_warning(doses: Sequence[float], trial: Trial) -> str | None:
    given, levels = sorted(set(doses) - {0}), level_doses(trial)
    strangers = [dose for dose in sorted(set(doses)) if trial.index_of(dose) is None]
    if not strangers:
        return None
    fact = (
        f"The scenario's doses do not include {some([trial.dose_text(d) for d in strangers])}. "
        "The table's doses were read as amounts"
    )
    if given and set(given) <= set(range(1, len(levels) + 1)):
        return f"{fact}, but look like dose levels: if they are, name the column 'level'."
    for factor in _UNIT_FACTORS if given else ():
        if all(trial.index_of(dose * factor) is not None for dose in given):
            size = (
                f"{factor:,.0f} times smaller" if factor > 1 else f"{1 / factor:,.0f} times larger"
            )
            return f"{fact}, but look like another unit: they are {size} than the scenario's."
    if given and (
        set(given) <= set(strangers) or not levels[0] <= given[0] <= given[-1] <= levels[-1]
    ):
        return f"{fact}; check that they are not in another unit."
    return f"{fact}, and look like neither dose levels nor another unit."
