"""Differences that are easy to overlook, in `diff` and in `verify`."""

import hashlib
import json

import rfc8785

import medreport
from tests.support import LINEAR, changed, record_in, run, run_json, saved


def diff(old, new, folder):
    return run_json("diff", saved(old, folder, "old.toml"), saved(new, folder, "new.toml"))


def test_attrition_changes_the_number_to_randomize_and_not_n(tmp_path):
    """2 (1.960 + 0.842)² 18² / 8² is 80 an arm, by hand, and 100 when a fifth are lost."""
    old = changed(LINEAR, design__estimands=["ate"])
    changes = diff(old, changed(old, design__attrition=0.2), tmp_path)
    assert changes["randomized_total"] == {"old": 160, "new": 200, "change": 40}
    assert changes["n"]["ate"]["change"] == 0


def test_a_change_of_words_alone_is_a_change(tmp_path):
    changes = diff(LINEAR, changed(LINEAR, trial__title="Renamed"), tmp_path)
    assert (changes["changed"], changes["inputs"]) == (True, [])


def test_a_number_changed_inside_a_warning_fails_under_a_fresh_checksum(tmp_path):
    design = saved(changed(LINEAR, design__planned_n=123), tmp_path)
    path = medreport.build(design, formats="txt", documents="grant").record_path
    record = record_in(tmp_path)
    del record["checksum"]
    record["checks"] = json.loads(json.dumps(record["checks"]).replace(" 123 ", " 321 "))
    assert record["checks"] != record_in(tmp_path)["checks"]
    record["checksum"] = hashlib.sha256(rfc8785.dumps(record)).hexdigest()
    path.write_text(json.dumps(record), encoding="utf-8")
    assert run("verify", path).exit_code == 1
