"""Faults that a statistician would have to edit out before signing, each with its right result."""

import math
import re
import tomllib

import pytest
from scipy import stats

from medreport.core.vocabulary import DOCUMENTS
from medreport.core.wording import TEMPLATES
from medreport.planning.inputs import CALCULATION_KEYS
from medreport.report.figures.diagram import diagram_figure
from tests.report.designs import example, words
from tests.report.records import RECORDS, context_of, publisher_of, rendered, tree_of
from tests.snapshots.builds import DESIGNS, built
from tests.support import BINARY, CONTINUOUS, LINEAR, PILOT, arms, changed, prose, record_of

MINIMAL = changed(CONTINUOUS, mediator__r_squared=0, outcome={"sd": 1}, effects={"nie": 0.1})
LABEL_FILES = [*TEMPLATES.glob("**/*labels.html"), TEMPLATES / "models/common/mediators.html"]
LABELS = "".join(path.read_text("utf-8") for path in LABEL_FILES)
LABELS += (TEMPLATES / "models/common/several.html").read_text("utf-8")


def assert_reads(text, present, absent):
    assert [phrase for phrase in present if phrase not in text] == []
    assert [phrase for phrase in absent if phrase in text] == []


CASES = {
    "no covariates and no total": (
        MINIMAL,
        [
            "the tests that will be run",
            "stand for the treated arm",
            "Allocation ratio | Value: 1:1",
        ],
        ["at least 80%", "published", "Baseline covariates affect", "| –", ": –", "in bold"],
    ),
    "a harm": (
        changed(
            BINARY,
            trial__treated="restrictive fluids",
            design__estimands=["nie_treated"],
            analysis__test="joint",
            sources={"effects.nie": "Smallest harm", "outcome.probability": "An audit."},
        ),
        ["large enough to detect an increase", "“An audit”. The basis", "“Smallest harm”."],
        ["planned for an increase", "fluids affects", "R_i", "Symbol: γ_a", "α_a"],
    ),
    "one effect under two names, at a fixed size": (
        changed(
            LINEAR,
            design__planned_n=101,
            design__attrition=0.2,
            analysis__method="baron-kenny",
            mediator__unit="points",
            effects={"mediator_effect": -0.15, "ate": -8},
        ),
        [
            "counts 80.8 as analyzed",
            "Lower, Power:",
            "Baron RM",
            "Sobel ME",
            "80% power for δ(1) would need",
        ],
        ["δ(0) |", "δ(0):", "per points", "Lower, To randomize", "Saving", "- The formula asks"],
    ),
    "a listed pair that adds up": (
        changed(
            CONTINUOUS,
            effects__nie=arms(-0.7, -1.2),
            design__estimands=["nie_treated", "nie_control", "nde_control"],
            trial__signatures=["Statistician"],
        ),
        ["decrease of 1.2:", "decrease of 2.8:", "(second measure)", "| Signature: ___"],
        ["do not add up"],
    ),
    "a scenario that keeps the indirect effect": (
        changed(
            CONTINUOUS,
            analysis__test="joint",
            scenarios=[{"name": "Weak", "mediator": {"prevalence": arms(0.35, 0.45)}}],
        ),
        ["Warning: This scenario moves the mediator less"],
        [],
    ),
    "a pilot that was 1:1, with losses and an unlisted effect in doubt": (
        changed(
            CONTINUOUS,
            design__allocation=arms(116, 114),
            design__estimands=["nde_control"],
            pilot=PILOT | {"rows_used": arms(116, 114), "rows_left_out": 10},
        ),
        ["pilot of 240", "10 (4.2%)", "no allowance for such losses", "given by chance"],
        ["could not rule out", "far larger"],
    ),
    "every simulated trial rejects": (
        changed(LINEAR, design__planned_n=3000, simulation={"trials": 20}),
        ["Simulated: 20 of 20"],
        ["(0.0)"],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_an_awkward_design(case):
    design, present, absent = CASES[case]
    assert_reads(prose(design), present, absent)


@pytest.mark.parametrize(
    ("name", "present", "absent"),
    [
        ("mood", ["Welch BL", "HC2", "adjusted for the covariates", "O’Hagan"], ["(“walks”)"]),
        ("mood", ["walking routes (“the guide”)", "under walks"], []),
        ("mood", ["assigned to. Multiple", "95% Wald confidence"], ["unadjusted difference"]),
        ("reading", ["direct effect will have an HC2", "divided by 4", "too weak"], ["Welch"]),
        ("vaccine", ["Monte Carlo interval", "corrected for small samples", "by formula"], []),
        ("sleep", ["Wald test"], ["small samples", "joint", "O’Hagan"]),
    ],
)
def test_the_protocol_describes_and_cites_the_analysis_that_is_planned(name, present, absent):
    assert_reads(built(name).texts["protocol"], present, absent)


def test_every_input_and_check_has_a_label():
    files = TEMPLATES.glob("**/checks.toml")
    entries = {k: v for file in files for k, v in tomllib.loads(file.read_text("utf-8")).items()}
    checks = [
        name for name, entry in entries.items() if isinstance(entry, dict) and "passed" in entry
    ]
    assert [key for key in [*CALCULATION_KEYS, *checks] if f'"{key}": ' not in LABELS] == []


@pytest.mark.parametrize("name", DESIGNS)
def test_every_numerical_input_and_working_quantity_has_a_row(name):
    record, text = built(name).record, built(name).texts["sap"]
    numerical = [
        key for key, item in record["inputs"].items() if not isinstance(item["value"], str | list)
    ]
    inputs = re.search(r"Inputs to the calculation.*?\n\n", text, re.DOTALL)[0]
    working = re.search(r"Working quantities and.*?\n\n", text, re.DOTALL)[0]
    numerical = [key for key in numerical if not key.startswith("mediators.")]
    for id_ in record["protocol"]["mediators"]:  # Each has a row in two tables of their own.
        own = {
            k.split(".")[-1]: item["value"]
            for k, item in record["inputs"].items()
            if f".{id_}." in k
        }
        assert printed(text, f"{id_}:")[-3:] == [
            own[k] for k in ("shift", "residual_sd", "mediator_hazard_ratio")
        ]
        inflation = record["working"][f"mediators.{id_}.inflation"]
        assert printed(text, f"{id_} |")[2] == pytest.approx(inflation, rel=1e-4)
    assert len(re.findall(r"(?m)^- (?!Follow-up).*Value: [−\d]", inputs)) == len(numerical)
    # Of the second-order terms, only those of the planned test are printed.
    unused = "two_step_drift" if record["test"] == "joint" else "fixed_drift"
    if record["protocol"]["mediators"]:
        unused = "mediators.", "shift_signal"
    assert working.count("\n- ") == sum(not key.startswith(unused) for key in record["working"])
    assert [key for key in record["working"] if f"- {key} |" in working] == []


def test_what_has_no_label_goes_by_its_key():
    context = context_of(RECORDS[0])
    context["record"]["working"]["new_quantity"] = 1.25
    context["record"]["inputs"]["outcome.new"] = {"value": 7, "origin": "supplied", "source": None}
    context["values"]["outcome.new"] = 7
    text = rendered(context, ["sap"])
    assert_reads(text, ["new_quantity | Common: 1.25", "outcome.new | Value: 7"], [])


def printed(text, row):
    """The numbers of the first table row that starts with these words."""
    line = next(line for line in text.splitlines() if line.startswith(f"- {row}") and "|" in line)
    cells = re.findall(r"(?:: |, )(−?\d[\d.]*)", line)
    return [float(cell.replace("−", "-")) for cell in cells]


def smallest(power, target):
    return next(n for n in range(20, 5000) if power(n) >= target)


def test_the_appendix_gives_the_size_of_a_joint_test_of_regressions():
    text = built("mood").texts["sap"]
    shares = printed(text, "Share of those analyzed")
    mediator = [sd**2 for sd in printed(text, "Mediator residual SD")]
    residual = printed(text, "Outcome’s residual variance")[1]

    def path(mean, freedom):
        return stats.nct.sf(stats.t.isf(0.025, freedom), freedom, mean)

    def power(n):
        arms = [
            (variance / (share * n), share * n)
            for variance, share in zip(mediator, shares, strict=True)
        ]
        error = sum(part for part, _ in arms)
        freedom = error**2 / sum(part**2 / (size - 1) for part, size in arms)
        onward = 0.38 * math.sqrt((n * shares[1] - 2) * mediator[1] / residual)
        return path(2.3 / math.sqrt(error), freedom) * path(onward, n * shares[1] - 2)

    assert smallest(power, 0.87) == built("mood").record["verdict"]["effects"]["nie_treated"]["n"]


def test_the_appendix_gives_the_size_of_a_joint_test_by_weighting():
    design = changed(MINIMAL, effects__nie=0.2, analysis__test="joint")
    text = rendered(context_of(design), ["sap"])
    (mean,) = printed(text, "Mean of the covariate score")
    (shift,) = printed(text, "Effect of treatment on the mediator’s probit")
    known, normal = printed(text, "RMPW, known weights: V")[0], stats.norm
    indexes = (mean, mean + shift)
    variance = sum(2 * normal.cdf(at) * normal.sf(at) / normal.pdf(at) ** 2 for at in indexes)

    def power(n):
        means = shift * math.sqrt(n / variance), 0.2 * math.sqrt(n / known)
        return math.prod(normal.cdf(mean - normal.isf(0.025)) for mean in means)

    assert smallest(power, 0.8) == record_of(design).verdict.effects["nie_treated"].n


def test_an_amendment_keeps_the_old_target_and_units():
    text = prose(changed(BINARY, design__power=0.9), "sap", previous=CONTINUOUS)
    present = ["for a target of 80% power", ", for 90%.", "Outcome SD | Previous: 15 |"]
    assert_reads(text, present, ["1,500 percentage"])


def test_an_amendment_words_what_else_moved_the_size():
    context = context_of(changed(LINEAR, design__power=0.9), previous=LINEAR)
    context["record"]["changes"]["causes"] = [
        {"kind": "default", "key": "design.attrition", "old": 0, "new": 0.1},
        {"kind": "simulation", "key": "simulation.seed", "old": 1, "new": 2},
    ]
    text = rendered(context, ["sap"])
    assert_reads(text, ["attrition has changed from 0% to 10%.", "seed was 1 and is now 2."], [])


def test_a_note_names_what_a_short_text_leaves_unstated():
    design = changed(LINEAR, design__planned_n=900, sources={"effects.ate": "Why."})
    publisher = publisher_of(context_of(design))
    for document in DOCUMENTS:
        publisher.render(document, "txt")
    assert [note.split("Fill in ")[1] for note in publisher.notes] == [
        "sources.design.planned_n and sources.effects.nie.",
        "sources.effects.nie.",
    ]


@pytest.mark.parametrize(("stated", "paper"), [(None, "letter"), ({"paper": "a4"}, "a4")])
def test_a_grant_is_on_letter_unless_the_design_asks_otherwise(stated, paper):
    design = changed(LINEAR, report=stated)
    assert tree_of(design, "grant").get("data-paper") == paper


def test_signatures_follow_the_numbered_sections():
    assert built("sleep").texts["sap"].split("\n---")[-2].endswith("Signatures")


@pytest.mark.slow
def test_the_diagram_shows_a_long_name_whole():
    node = ("Role", words(110))
    figure = diagram_figure(("A", ""), node, ("Y", ""), None, "indirect", "direct")
    assert words(110) in " ".join(text.get_text() for text in figure.axes[0].texts)


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.name)
def test_a_record_of_the_first_release_claims_only_what_it_holds(record):
    text = rendered(context_of(record), DOCUMENTS)
    absent = ["three quarters", "that will be run", "extends it", "small-sample correction"]
    assert_reads(text, ["follows the large-sample formula"], absent)


def test_a_value_does_not_borrow_the_source_of_its_neighbor():
    design = example("depression")
    del design["sources"]["mediators"]["rumination"]["baseline_correlation"]
    text = prose(design, "protocol")
    assert "Residual SD: 8, from SD 10 (b) and r 0.6 | Effect on the outcome: 0.17" in text
    unsourced = "A value without a letter has no stated source"
    assert unsourced in text
    assert unsourced not in prose(example("depression"), "protocol")


def test_assurance_says_which_doubts_it_allows_for():
    present = ["how alike people are within each of the practices.", "ceiling of 100%, but only"]
    text = prose(example("practices"), "protocol", "ethics")
    assert_reads(text, present, ["is in the planned direction"])
