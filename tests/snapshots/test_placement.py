"""Each number stands beside the words that it belongs to.

Snapshots can be rewritten, so these tests take their numbers from the design and the derivation.
They look only at what is next to a number, and so leave the wording free.
"""

import re

import pytest

import medreport
from tests.snapshots.builds import DERIVED, TEXTS, built, design_path, stated
from tests.snapshots.derivation import ARM_NAMES, ESTIMANDS, NATURAL, trial_of
from tests.support import changed, run, saved

every_design = pytest.mark.parametrize("name", DERIVED)
SYMBOLS = {"nie_treated": "δ(1)", "nie_control": "δ(0)", "nde_treated": "ζ(1)"}
SYMBOLS |= {"nde_control": "ζ(0)", "ate": "ATE"}
KINDS = {"nie": "indirect", "nde": "direct"}


def text_of(name, document):
    return built(name).texts[document].replace("−", "-")


def sentences(name, document):
    lines = [line for line in text_of(name, document).splitlines() if " | " not in line]
    return [sentence for line in lines for sentence in re.split(r"(?<=\.) ", line)]


def alone(number):
    """A pattern for a number that is not part of a longer one."""
    return rf"(?<![\d.,]){re.escape(number)}(?![.,]?\d)"


def words_after(number, words, text):
    """Which of the words comes first after the number, wherever one does before another number."""
    return set(re.findall(rf"{alone(number)}[^\d.\n|]{{0,45}}?\b({'|'.join(words)})\b", text))


def assert_beside_arms(name, document, numbers):
    arms = [stated(name)["trial"][arm] for arm in ARM_NAMES]
    text = re.sub(r"(in every|in|out of) 100\b", "", text_of(name, document))
    for arm, number in zip(arms, numbers, strict=True):
        assert words_after(number, arms, text) == {arm}, number


def row_of(text, *parts):
    """The first table row with all these parts, as its cells by heading."""
    row = next(line for line in text.splitlines() if all(p in line for p in (" | ", *parts)))
    return dict(cell.rsplit(": ", 1) for cell in row.split(" | ")[1:])


def percent(power):
    return ">99.9%" if power > 0.999 else f"{power:.1%}"


@every_design
@pytest.mark.parametrize("document", TEXTS)
def test_each_arm_has_its_own_size(name, document):
    sizes = trial_of(stated(name)).enrolled
    assert_beside_arms(name, document, [f"{sizes[arm]:,}" for arm in ARM_NAMES])


@pytest.mark.parametrize("document", TEXTS)
@pytest.mark.parametrize(
    ("name", "control", "treated"),
    [
        ("falls", "44", "29"),  # The risks, as percentages and as people in every 100.
        ("falls", "27%", "61%"),
        ("falls", "-0.21", "-0.12"),
        ("sleep", "11.5", "14.2"),
        ("breathing", "52", "58"),
    ],
)
def test_each_arm_has_its_own_inputs(name, document, control, treated):
    assert_beside_arms(name, document, [control, treated])


@every_design
@pytest.mark.parametrize("document", ["sap", "grant"])
def test_the_ratio_is_in_the_order_of_the_arms(name, document):
    design = stated(name)
    weights, text = design["design"]["allocation"], sentences(name, document)
    sentence = next(s for s in text if re.search(r"ratio.*\d:\d", s))
    first, second = sorted(ARM_NAMES, key=lambda arm: sentence.index(design["trial"][arm]))
    assert f"{weights[first]}:{weights[second]}" in sentence


@every_design
@pytest.mark.parametrize("document", TEXTS)
def test_a_symbol_follows_the_words_for_its_kind_and_arm(name, document):
    design, text = stated(name), text_of(name, document)
    for e in design["design"]["estimands"][:2]:
        kind, arm = e.split("_")
        before = rf"(?i)\b((?:in)?direct)\b[a-z ,]{{0,20}}under ([a-z ]+),? {re.escape(SYMBOLS[e])}"
        found = re.findall(before, text)
        assert {word.lower() for word, _ in found} == {KINDS[kind]}
        own = {design["trial"][arm], arm.replace("treated", "treatment")}
        assert {under for _, under in found} <= own


@pytest.mark.parametrize("document", TEXTS)
@pytest.mark.parametrize(
    ("name", "indirect", "direct"),
    [("sleep", "1.37", "3.93"), ("breathing", "9.8", "17.2"), ("falls", "4.7", "10.3")],
)
def test_a_target_follows_the_name_of_its_effect(name, document, indirect, direct):
    """The direct effect is the design's total less its indirect one."""
    text = " ".join(sentences(name, document))
    kind = r"\b((?:in)?direct) effect(?:(?!direct)[^.;]){0,60}?"
    assert set(re.findall(kind + alone(indirect), text)) == {"indirect"}
    assert set(re.findall(kind + alone(direct), text)) == {"direct"}


@pytest.mark.parametrize("document", ["ethics", "ethics-page"])
@pytest.mark.parametrize(
    ("name", "size", "direction"),
    [("sleep", "1.37", "lower"), ("breathing", "9.8", "higher"), ("diet", "10.6", "lower")],
)
def test_lay_text_gives_an_effect_its_direction(name, document, size, direction):
    assert words_after(size, ["lower", "higher"], text_of(name, document)) == {direction}


@every_design
def test_analyzed_and_randomized_are_not_confused(name):
    trial, words = trial_of(stated(name)), ["analyzed", "randomized"]
    text = " ".join(sentences(name, "sap"))
    for e in (trial.hardest, "ate"):
        assert words_after(f"{trial.analyzed(e)['total']:,}", words, text) == {"analyzed"}
        assert words_after(f"{trial.randomized(e)['total']:,}", words, text) == {"randomized"}


@every_design
def test_the_table_of_sizes_by_arm(name):
    trial = trial_of(stated(name))
    for e in ESTIMANDS:
        row = row_of(text_of(name, "sap"), SYMBOLS[e], "Analyzed, Control")
        for stage, sizes in [("Analyzed", trial.analyzed(e)), ("Randomized", trial.randomized(e))]:
            for part, size in sizes.items():
                assert row[f"{stage}, {part.title()}"] == f"{size:,}"
        assert row["Power"] == percent(trial.power(e, trial.analyzed(e)))


@every_design
@pytest.mark.parametrize("document", ["sap", "grant"])
def test_the_headline_table(name, document):
    """Sizes and powers, in order: for the sizing method, and then for the planned analysis."""
    sized = trial_of(stated(name))
    size = sized.planned_analyzed or sized.analyzed(sized.hardest)
    for e in sized.listed:
        cells = list(row_of(text_of(name, document), SYMBOLS[e], "Target").values())
        expected = []
        for trial in {t.method: t for t in (sized, sized.as_analyzed)}.values():
            power = trial.power(e, size)
            shown = percent(power) + "*" * bool(power < trial.inputs["design.power"])
            expected += [f"{trial.n(e):,}", f"{trial.randomized(e)['total']:,}", shown]
        assert [cell for cell in cells if cell in expected] == expected


@every_design
def test_the_powers_of_a_trial_sized_for_the_total_effect(name):
    trial, text = trial_of(stated(name)), text_of(name, "sap")
    for e in NATURAL:
        power = percent(trial.power(e, trial.analyzed("ate")))
        assert re.search(rf"{alone(power)}[a-z ]+{re.escape(SYMBOLS[e])}", text)


@pytest.mark.parametrize("name", ["breathing", "falls", "sleep"])
@pytest.mark.parametrize("document", ["ethics", "ethics-page"])
def test_lay_chances_are_those_of_the_planned_analysis(name, document):
    sized = trial_of(stated(name))
    trial, sizes = sized.as_analyzed, sized.analyzed(sized.hardest)
    e, planned = trial.hardest, sized.planned_analyzed
    half = trial.power(e, (planned or sizes["total"]) / 2)
    for mark, power in [
        ("chance", trial.power(e, planned or sizes)),
        ("half", half),
        (f" {sized.randomized('ate')['total']:,} ", trial.power(e, sized.analyzed("ate"))),
    ]:
        parts = [mark, f" {KINDS[e[:3]]} effect", f" {power:.0%}"]
        assert any(all(part in s for part in parts) for s in sentences(name, document)), parts


@every_design
def test_the_terminal_gives_each_arm_and_stage_its_size(name):
    trial = trial_of(stated(name))
    output, sizes = " ".join(run("check", design_path(name)).stdout.split()), trial.recommendation
    for arm in ARM_NAMES:
        assert words_after(f"{sizes['randomized'][arm]:,}", ARM_NAMES, output) == {arm}
    for verb, stage in [("Randomize", "randomized"), ("analyze", "analyzed")]:
        assert f"{verb} {sizes[stage]['total']:,}" in output


@every_design
def test_the_terminals_table(name):
    """N, the number to randomize, the power of the trial as it will be run, and any two-step N."""
    trial, lines = trial_of(stated(name)), run("check", design_path(name)).stdout.splitlines()
    size = trial.planned_analyzed or trial.analyzed(trial.hardest)
    for e in NATURAL:
        row = next(line for line in lines if line.startswith(f"{e} ")).split()
        expected = [f"{trial.n(e):,}", f"{trial.randomized(e)['total']:,}"]
        expected += [percent(trial.as_analyzed.power(e, size))]
        if trial.method == "known_ratio":
            expected += [f"{trial.as_analyzed.n(e):,}"]
        assert " ".join(expected) in " ".join(row)


@pytest.mark.parametrize(
    ("name", "shift", "verb"), [("breathing", "7.4", "raises"), ("diet", "3.8", "lowers")]
)
def test_the_mediators_shift_has_its_direction(name, shift, verb):
    found = re.findall(rf"(raises|lowers)[a-z ]+{alone(shift)}", text_of(name, "sap"))
    assert set(found) == {verb}


def test_each_end_of_a_pilots_interval_has_its_own_size():
    row = row_of(text_of("breathing", "sap"), "Estimate: 10.3")
    for end, effect in [("lower", 3.1), ("upper", 18.7)]:
        trial = trial_of(stated("breathing")).with_input("effects.nie", effect, "treated")
        cell = next(value for heading, value in row.items() if f"{end} end" in heading)
        assert cell.split()[0] == f"{trial.randomized(trial.hardest)['total']:,}"


def test_the_lay_detectable_effect_is_that_of_the_planned_analysis(tmp_path):
    """Both figures are checked against the derivation in test_sizes.py."""
    design = saved(changed(stated("sleep"), design__planned_n=713, simulation=None), tmp_path)
    result = medreport.build(design, formats="txt", documents="ethics")
    text, calculation = result.document_paths[0].read_text("utf-8"), result.calculation.to_dict()
    estimated = calculation["as_analyzed"]["detectable_effect"]["nie_treated"]
    known = calculation["results"]["nie_treated"]["detectable_effect"]
    assert re.search(alone(f"{-estimated:.3g}"), text)
    assert not re.search(alone(f"{-known:.3g}"), text)
