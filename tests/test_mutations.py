"""Damaged input gives a result or a refusal. `run` raises anything else."""

import contextlib
import functools
import io
import json
import re

import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import medreport
from medreport.audit.checksum import sealed
from medreport.audit.record import make_record
from tests.pilot.support import ROLES, as_text, calibrate, sample_rows
from tests.support import CONTINUOUS, EXAMPLES, MODELS, PILOT, changed, run, saved

FRAGMENTS = [
    b"",
    b'"',
    b"'''",
    b",",
    b";",
    b"\n",
    b"\r",
    b"[",
    b"]]",
    b"{",
    b"=",
    b".",
    b"-",
    b"0",
    b"9" * 30,
]
FRAGMENTS += [b"e-320", b"e400", b"nan", b"\\", b"\x00", b"\xff", "−".encode(), b"%", b"\t"]
scalars = st.sampled_from(
    [
        None,
        True,
        0,
        1,
        -1,
        2**53,
        10**400,
        0.5,
        1e-320,
        -1e12,
        1e300,
        "",
        "x",
        "80%",
        "\ud800",
        "ate",
    ]
)
values = st.recursive(
    scalars,
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["control", "treated", "name", "x"]), inner, max_size=2)
    ),
    max_leaves=3,
)
few = settings(max_examples=max(settings().max_examples // 10, 5))


@st.composite
def damaged(draw, content):
    random = draw(st.randoms(use_true_random=True))
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(content) + 1)
        content = (
            content[:at]
            + random.choice(FRAGMENTS)
            + content[at + random.choice([0, 0, 1, 3, 40]) :]
        )
    return content


@st.composite
def altered(draw, content):
    """A copy with one value, at any depth, replaced."""
    content = place = json.loads(json.dumps(content))
    random = draw(st.randoms(use_true_random=True))
    while True:
        key = random.choice(list(place) if isinstance(place, dict) else range(len(place)))
        if not (isinstance(place[key], dict | list) and place[key] and random.random() < 0.85):
            place[key] = draw(values)
            return content
        place = place[key]


def assert_sound(result):
    assert result.exit_code in (0, 1, 2)
    assert not re.search(r"\bnan\b", result.stdout, re.IGNORECASE) or result.exit_code


@functools.cache
def record():
    design = changed(CONTINUOUS, pilot=PILOT, design__planned_n=60, simulation__trials=5)
    return make_record(medreport.load(changed(design, scenarios=[{"name": "a"}])))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("mutations")


@pytest.mark.slow
@given(st.sampled_from(EXAMPLES).flatmap(lambda path: damaged(path.read_bytes())))
def test_design_files(folder, content):
    (folder / "trial.toml").write_bytes(content)
    assert_sound(run("check", folder / "trial.toml"))


@pytest.mark.slow
@given(st.sampled_from(list(MODELS.values())), st.data())
def test_design_mappings(design, data):
    extras = {
        "trial": {"date": "2026-12-21", "authors": [{"role": "a"}]},
        "sources": {"effects": {"nie": "a"}},
    }
    extras |= {
        "scenarios": [{"name": "a", "design": {"allocation": {"treated": 2}}}],
        "pilot": PILOT,
    }
    design = data.draw(altered(design | extras))
    try:
        outcome = make_record(medreport.load(design))["checksum"]
    except medreport.MedreportError as error:
        outcome = str(error)
    assert outcome


@pytest.mark.slow
@given(st.data())
def test_record_files(folder, data):
    (folder / "a.audit.json").write_bytes(data.draw(damaged(json.dumps(record()).encode())))
    assert_sound(run("verify", folder / "a.audit.json"))


@pytest.mark.slow
@few
@given(st.data())
def test_records_with_a_fresh_checksum(folder, data):
    content = data.draw(altered(record()))
    with contextlib.suppress(ValueError):  # Some values have no canonical form.
        content = sealed(content)
    path = saved(json.dumps(content), folder, "b.audit.json")
    for command in (["verify"], ["diff", path], ["build", "--format", "txt", "-o", folder / "out"]):
        assert_sound(run(*command, path))


@pytest.mark.slow
@few
@given(st.data())
def test_pdfs(folder, data):
    if not (folder / "design.sap.pdf").exists():
        medreport.build(CONTINUOUS, folder, formats="pdf")
    (folder / "damaged.pdf").write_bytes(
        data.draw(damaged((folder / "design.sap.pdf").read_bytes()))
    )
    assert_sound(run("verify", folder / "damaged.pdf"))


PILOT_TEXT = as_text(sample_rows()[:30]).encode()


@pytest.mark.slow
@given(damaged(PILOT_TEXT), st.sampled_from([[], ["--mediator-at-least", 80]]))
def test_pilot_text(folder, content, flags):
    (folder / "pilot.csv").write_bytes(content)
    assert_sound(calibrate(folder / "pilot.csv", folder, *ROLES, *flags, bootstrap=5)[0])


@pytest.mark.slow
@few
@given(st.sampled_from(["pilot.dta", "pilot.sav", "pilot.xlsx"]), st.data())
def test_pilot_binaries(folder, name, data):
    frame, path = pd.read_csv(io.BytesIO(PILOT_TEXT)), folder / name
    writers = {".dta": pyreadstat.write_dta, ".sav": pyreadstat.write_sav}
    writers.get(path.suffix, pd.DataFrame.to_excel)(frame, str(path))
    path.write_bytes(data.draw(damaged(path.read_bytes())))
    assert_sound(calibrate(path, folder, *ROLES)[0])
