"""The columns that gave no outcome. One that bears on the outcomes is checked or refused."""

import re
from collections.abc import Sequence

from lasdesign_core.basics.errors import InputError, quoted
from lasdesign_core.files.columns import Table, cell_text
from lasdesign_core.files.findings import Findings, rows_text, some
from lasdesign_core.files.header_names import plain_name
from lasdesign_core.files.outcome_tables import words
from lasdesign_core.files.outcome_tables.count_cells import is_percentage
from lasdesign_core.files.outcome_tables.words import Tally, word_of
from lasdesign_core.files.text import readings

_NOTES = re.compile("^(?:note|comment|remark)|^description$")
_OF_TOXICITY = re.compile(r"dlt|tox|doselimit|adverse|safety|sideeffect|\b(?:s|te|tr)?aes?\b")
_OF_EFFICACY = re.compile(r"respon|efficac|success|recist|\b(?:n?eff|resp|orr|bor|cr|pr|sd|pd)\b")
_OF_FOLLOW_UP = re.compile(
    r"pending|evalua|withdr|dropout|dropped|discontin|replaced|exclu|followup|ongoing|incomplete"
    r"|death|died|fatal|outcome|category\d|censor|eligib|days(?:on|observed)|\b(?:events?|lost|missing|unknown|fu|both)\b"
)
_MISHAP = re.compile(r"(?:deaths?|died|withdrawn|withdrawals?|dropouts?|replaced|saes?)\b")
_ESTIMATE = re.compile(
    r"prob(?!able)|posterior|prior|estimat|skeleton|target|mean|median|\b(?:ci|p)\b"
)
_RATE = re.compile(r"%|percent|proportion|\b(?:rate|pct|orr)\b")
_DETAIL = re.compile(r"descri|detail|nature|\b(?:type|term|name|onset)s?\b")
_TIME = re.compile(r"duration|\b(?:date|day|start|end)\b")
_GRADE = re.compile(r"(?<!tumor)(?<!tumour)grade|ctcae|severity|\bg[1-5]\b")
_POOLED = re.compile("^(?:groups?|stratum|arm|schedule|regimen|treatment|drug|part|study|trial)$")
_TELLING_NOTE = re.compile(
    r"(?<!no )(?<!non-)(?<!without )\bDLT|pending|(?:not |non-?|un|in)evaluable|withdr|replaced",
    re.IGNORECASE,
)
_FIX = "If it does not, delete it or begin its header with 'note'"


def is_grade(header: str) -> bool:
    return bool(_GRADE.search(_searchable(header)))


def _searchable(header: str) -> str:
    """The header both squeezed and as words, for patterns of either kind."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", header[:300]).casefold()
    whole = plain_name(header[:300])
    return f"{whole} {spaced}" if not re.search("tumou?rgrade", whole) else whole


def check_other_columns(
    table: Table,
    doses: Sequence[float],
    tallies: Sequence[Tally],
    has_efficacy: bool,
    findings: Findings,
) -> None:
    for place in findings.unused(table):
        column = _Column(table, place, tallies, findings)
        if any(column.texts):
            column.check(has_efficacy)
            column.check_placebo(doses)


class _Column:
    def __init__(
        self, table: Table, place: int, tallies: Sequence[Tally], findings: Findings
    ) -> None:
        self.table, self.place, self.findings = table, place, findings
        self.name, self.title = _searchable(table.headers[place]), quoted(table.title(place))
        self.role = next((role for role, at in table.columns.items() if at == place), None)
        self.texts = [cell_text(row[place]) for row in table.rows.values()]
        self.toxic = [sum(n for known, n in tally if known.toxicity) for tally in tallies]
        self.safe = [sum(n for known, n in tally if known.toxicity is False) for tally in tallies]
        self.sizes = [sum(n for _, n in tally) for tally in tallies]
        self.has_responses = any(k.efficacy is not None for tally in tallies for k, _ in tally)

    def check(self, has_efficacy: bool) -> None:
        name = self.name
        is_toxicity, is_efficacy = _OF_TOXICITY.search(name), _OF_EFFICACY.search(name)
        if _NOTES.search(plain_name(self.table.headers[self.place])):
            self._check_notes()
        elif self.role in ("status", "outcome"):
            self._check_cells()
            self.findings.warn(f"Column {self.title} was left out; it made no patient pending.")
        elif self._changes_nothing():
            self.findings.used[self.place] = "a check that no patient is affected"
        elif self.role in ("enrolled", "total"):
            self._check_sizes()
        elif self.role in ("stated_dose", "level_dose", "dose"):
            self._check_same_dose()
        elif _GRADE.search(name):
            self._check_grades()
        elif _ESTIMATE.search(name) and (is_toxicity or is_efficacy):
            self.findings.warn(f"Column {self.title} was left out as an estimate.")
        elif is_toxicity and _RATE.search(name):
            self._check_rates()
        elif is_toxicity and (_DETAIL.search(name) or re.match(r"(dltdate|dateofdlt)\b", name)):
            self._check_details()
        elif _TIME.search(name) and not re.search("followup|death|withdr", name):
            self._check_times(bool(is_toxicity or _OF_FOLLOW_UP.search(name)))
        elif is_toxicity or _OF_FOLLOW_UP.search(name) or self._holds_weights():
            raise self._refusal()
        elif is_efficacy or self.role in ("no_response", "toxicity_and_efficacy"):
            if has_efficacy and not (self.has_responses and _RATE.search(name)):
                raise self._refusal()
            why = (
                "responses were read from another" if has_efficacy else "the model has no efficacy"
            )
            self.findings.warn(f"Column {self.title} was left out, as {why}.")
            self._check_notes()
        else:
            self._check_cells()

    def check_placebo(self, doses: Sequence[float]) -> None:
        for number, text, dose in zip(self.table.rows, self.texts, doses, strict=True):
            if dose and text.casefold() == "placebo":
                raise self._fault(number, "says placebo, but the row's dose is not 0")

    def _refusal(self) -> InputError:
        return InputError(
            "looks as if it bears on the outcomes, but cannot be used. If it does, put what it "
            f"says under 'DLT', 'response', 'pending' or 'not evaluable'. {_FIX}",
            f"column {self.title}",
        )

    def _fault(self, number: int, reason: str) -> InputError:
        return InputError(reason, f"row {number}, {self.table.title(self.place)[:60]}")

    def _changes_nothing(self) -> bool:
        """No deaths, no withdrawals, and everyone eligible."""
        said = {word_of(text) for text in self.texts}
        if re.match("eligib", self.name):
            return said <= words.YES
        return bool(_MISHAP.match(self.name)) and said <= words.NO | {""}

    def _holds_weights(self) -> bool:
        """The weights of a time-to-event design say who is still pending."""
        values = [min(readings(text).values(), default=2) for text in self.texts if text]
        return bool(re.match(r"(weights?|w)\b", self.name)) and min(values) < 1 >= max(values)

    def _check_notes(self) -> None:
        rows = zip(self.table.rows, self.texts, self.safe, self.toxic, strict=True)
        telling = [
            n for n, text, safe, toxic in rows if safe and not toxic and _TELLING_NOTE.search(text)
        ]
        if telling:
            self.findings.warn(
                f"Column {self.title} was left out, but speaks of toxicity or follow-up where "
                f"patients count as free of toxicity: {rows_text(telling)}."
            )

    def _check_cells(self) -> None:
        """Whatever the header, the cells may show what a column is about."""
        said = {word_of(text) for text in set(self.texts)}
        telling = words.WAITING | words.NOT_EVALUABLE - {"ne"} | {"dlt", "toxicity", "withdrawn"}
        is_recist = len(said & {"cr", "pr", "sd", "pd"}) > 1 and not self.has_responses
        is_vague_status = self.role == "status" and said & (words.ONGOING | words.GONE)
        # A date that is pending says nothing of the outcome.
        if (said & telling and not _TIME.search(self.name)) or is_recist or is_vague_status:
            raise self._refusal()
        self._check_notes()
        kinds = sorted(set(self.texts) - {""})
        if len(kinds) > 1 and _POOLED.search(plain_name(self.table.headers[self.place])):
            self.findings.warn(
                f"Column {self.title} was left out, so the patients of "
                f"{some([quoted(kind) for kind in kinds])} were pooled."
            )
        elif self.role is None and re.search(r"\bdos(?:e|age|is)\b(?! ?(?:grid|date))", self.name):
            self.findings.warn(f"Column {self.title} was left out; the doses are another column's.")

    def _check_times(self, bears_on_outcomes: bool) -> None:
        if not bears_on_outcomes:
            self._check_cells()
        elif {word_of(text) for text in self.texts} <= words.YES | words.NO | words.MISSING:
            raise self._refusal()
        else:
            self.findings.warn(
                f"Column {self.title} was left out: no date makes a patient pending."
            )

    def _check_sizes(self) -> None:
        rows = zip(self.table.rows, self.texts, self.sizes, strict=True)
        if differing := [number for number, text, size in rows if (text or "0") != str(size)]:
            self.findings.warn(
                f"Column {self.title} was left out, and differs from the patients that were read "
                f"in {rows_text(differing)}."
            )

    def _check_same_dose(self) -> None:
        column = "dose" if "dose" in self.table.columns else "stated_dose"
        if self.texts != self.table.texts(column):
            self.findings.warn(
                f"Column {self.title} was left out, and differs from the doses that were read "
                f"in {quoted(self.table.header(column))}."
            )

    def _check_grades(self) -> None:
        self.findings.used[self.place] = "a check on the toxicities; no grade is taken for one"
        is_worst = not re.search(r"\d", re.sub(r"v ?\d[.\d]*", "", self.name.partition(" ")[2]))
        rows = zip(self.table.rows, self.texts, self.safe, self.toxic, strict=True)
        severe = [
            number
            for number, text, safe, toxic in rows
            if safe
            and not toxic
            and (
                re.search("[345]", text)
                if is_worst
                else word_of(text) not in words.NO | words.MISSING
            )
        ]
        if severe:
            self.findings.warn(
                f"Column {self.title} has events in {rows_text(severe)} that were not counted, as "
                "the table does not call them dose-limiting."
            )

    def _check_details(self) -> None:
        self.findings.used[self.place] = "a check on the toxicities"
        nothing = words.NO | words.MISSING | {"nodlt", "notapplicable"}
        rows = zip(self.table.rows, self.texts, self.toxic, strict=True)
        described = [
            n
            for n, text, toxic in rows
            if not toxic and words.absence(word_of(text)) is None and word_of(text) not in nothing
        ]
        if described and "dlt" in self.name:
            raise self._fault(described[0], "describes a DLT, but the row has none")
        if described:
            self.findings.warn(
                f"Column {self.title} has events in {rows_text(described)} that were not counted, "
                "as the table does not call them dose-limiting."
            )

    def _check_rates(self) -> None:
        self.findings.used[self.place] = "a check on the toxicities"
        rows = zip(self.table.rows, self.texts, self.toxic, self.safe, self.sizes, strict=True)
        for number, text, toxic, safe, size in rows:
            stated = readings(text.removesuffix("%").strip()).values()
            percents = [value * scale for value in stated for scale in (1, 100)]
            fits = (is_percentage(p, toxic, n) for p in percents for n in (toxic + safe, size))
            if percents and not any(fits):
                reason = f"{quoted(text)} is not {toxic} of {toxic + safe}; correct or delete it"
                raise self._fault(number, reason)
