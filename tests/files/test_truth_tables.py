import pytest

from lasdesign_core import InputError
from lasdesign_core.files.design_tables.truth_tables import read_truth_table
from tests.conduct.histories import SIX_DOSES

TRUTHS = [
    {"name": "a", "doses": [10, 20], "toxicity": [0.05, 0.125], "efficacy": [0.2, 0.5]},
    {"name": "b", "doses": [10], "toxicity": [0.01], "efficacy": [1]},
]


@pytest.mark.parametrize(
    "text",
    [
        "truth,dose,toxicity,efficacy\na,10,0.05,0.2\na,20,0.125,0.5\nb,10,0.01,1\n",
        "Scenario;Dose (mg);Toxicity (%);Response (%)\na;10;5;20\n;20;12,5;50\nb;10;1;100\n",
        "truth,dose level,tox,eff\na,1,5%,20%\na,2,12.5 %,50%\nb,1,1%,100%\n",
    ],
)
def test_shares_and_percentages_give_the_same_truths(text):
    assert [
        row.to_dict() for row in read_truth_table(text.encode(), SIX_DOSES.trial).rows
    ] == TRUTHS


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,10,5,20,", "row 2, toxicity: must be from 0 to 1, not 5; for percentages"),
        ("a,10,0.1,0.2,\na,10,0.1,0.3,", "dose 10 is repeated"),
        ("a,10,0.1,0.2,0.3\na,20,0.1,0.3,0.4", "must be the same at every dose"),
    ],
)
def test_a_doubtful_truth_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        read_truth_table(
            f"truth,dose,toxicity,efficacy,association\n{rows}".encode(), SIX_DOSES.trial
        )
