"""The coded dataset, on a table small enough to code by eye."""

import pytest

from medreport.core.errors import InputError
from medreport.data.dataset import read_dataset
from medreport.data.request import Request
from medreport.data.sufficiency import require_variation

TABLE = """arm,m1,m2,died,months,clinic
drug,1.5,10,1,3,B
placebo,2.5,20,1,12,C
drug,3.5,30,1,12.5,B
placebo,4.5,40,0,7,A
diet,5.5,50,1,1,E
drug,6.5,,1,2,D
placebo,7.5,70,1,30,C
drug,8.5,80,0,24,D
,,,,,
placebo,9.5,90,1,5,A
,3.0,35,0,4,A
"""


def dataset(folder, table=TABLE, **changes):
    (folder / "trial.csv").write_text(table)
    flags = {"time": "months", "follow_up": 12.0, "cluster": "clinic"}
    flags |= {"treated": "drug", "control": "placebo", "mediators": ("m1", "m2")}
    return read_dataset(Request(folder / "trial.csv", "arm", outcome="died", **flags | changes))


def test_several_mediators_times_and_clusters_stay_in_step(tmp_path):
    data = dataset(tmp_path)
    assert tuple(data.rows_used) == (4, 3)
    assert [mediator.values.tolist() for mediator in data.mediators] == [
        [2.5, 4.5, 7.5, 9.5, 1.5, 3.5, 8.5],
        [20, 40, 70, 90, 10, 30, 80],
    ]
    assert data.clusters.tolist() == [2, 0, 2, 0, 1, 1, 3]
    trial = data.trial()
    assert (trial.controls, data.outcome.type) == (4, "time-to-event")
    # Each cluster's participants are brought together, within their arm.
    assert trial.mediator[0, 1].tolist() == [40, 90, 20, 70, 10, 30, 80]
    assert [sizes.tolist() for sizes in trial.clusters.sizes] == [[2, 2], [2, 1]]
    # An event at 12 months is seen; those at 12.5 and 30 are not.
    assert trial.outcome.tolist() == [[0, 1, 1, 0, 1, 0, 0]]
    assert trial.times.tolist() == [[7, 5, 12, 12, 3, 12, 12]]


def test_each_row_left_out_has_its_reason(tmp_path):
    data = dataset(tmp_path)
    omitted = {reason: str(places) for reason, places in data.omissions.items() if places}
    assert omitted == {"for missing values": "lines 7 and 12"}
    assert data.arms.column.listed(data.arms.others) == '"diet" (once, line 6)'
    assert [tuple(vars(gap).values()) for gap in data.gaps] == [("arm", 0, 0, 1), ("m2", 0, 1, 0)]
    assert data.rows_left_out == 2


def test_the_words_for_an_event(tmp_path):
    rows = [line.split(",") for line in TABLE.splitlines()]
    words = {"0": "Censored", "1": "relapse"}
    table = "\n".join(",".join([*r[:3], words.get(r[3], r[3]), *r[4:]]) for r in rows)
    assert dataset(tmp_path, table).outcome.values.tolist() == [1, 0, 0, 1, 1, 0, 0]


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        (TABLE.replace("24,D", "24,A"), {}, 'both arms have "A"'),
        (TABLE.replace(",7,A", ",-7,A"), {}, "cannot be negative: -7 (once, line 5)"),
        (TABLE.replace(",0,7,", ",2,7,"), {}, "whether the event happened"),
        (TABLE, {"follow_up": 4.0}, "No one in the control arm has the event"),
        (TABLE, {"follow_up": None}, "--time and --follow-up go together"),
        (TABLE, {"mediator_at_least": 25.0}, "no value is at least 25"),
        (TABLE, {"mediators": ("m1", "m1")}, "more than once"),
    ],
    ids=lambda value: "",
)
def test_refusals(table, changes, message, tmp_path):
    with pytest.raises(InputError) as refusal:
        require_variation(dataset(tmp_path, table, **changes))
    assert message in str(refusal.value)
