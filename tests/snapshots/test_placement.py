"""Each number stands beside the words that it belongs to.

Snapshots can be rewritten, so these tests take their numbers from the design and the derivation,
and those of the planned test from the record's verdict.
They look only at what is next to a number, and so leave the wording free.
"""

import re

import pytest

from medreport.report.sandbox import chance
from tests.snapshots.builds import DERIVED, DESIGNS, TEXTS, built, design_path, stated
from tests.snapshots.derivation import ARM_NAMES, NATURAL, trial_of
from tests.support import changed, prose, record_of, run

every_design = pytest.mark.parametrize("name", DERIVED)
SYMBOLS = {"nie_treated": "δ(1)", "nie_control": "δ(0)", "nde_treated": "ζ(1)"}
SYMBOLS |= {"nde_control": "ζ(0)", "ate": "ATE"}
KINDS = {"nie": "indirect", "nde": "direct"}


def symbol_of(e):
    return SYMBOLS.get(e) or f"δ[{e.removeprefix('nie_via_')}]"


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


def verdict_of(name):
    return built(name).record["verdict"]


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
    if document == "protocol":  # It has them in its table alone.
        pattern = rf"{control}\D*\(control\), {treated}\D*\(treated\)"
        assert re.search(pattern, text_of(name, document))
    else:
        assert_beside_arms(name, document, [control, treated])


@every_design
@pytest.mark.parametrize("document", ["sap", "grant"])
def test_the_ratio_is_in_the_order_of_the_arms(name, document):
    design = stated(name)
    weights, text = design["design"]["allocation"], sentences(name, document)
    sentence = next(s for s in text if re.search(r"ratio.*\d:\d", s))
    first, second = sorted(ARM_NAMES, key=lambda arm: sentence.index(design["trial"][arm]))
    assert f"{weights[first]}:{weights[second]}" in sentence


@pytest.mark.parametrize("name", ["breathing", "falls", "sleep", "mood"])
@pytest.mark.parametrize("document", TEXTS)
def test_a_symbol_follows_the_words_for_its_kind_and_arm(name, document):
    design, text = stated(name), text_of(name, document)
    for e in design["design"]["estimands"][:2]:
        kind, arm = e.split("_")
        before = rf"(?i)\b((?:in)?direct)\b[a-z ,]{{0,20}}under ([a-z ]+),? {re.escape(SYMBOLS[e])}"
        found = re.findall(before, text)
        assert {word.lower() for word, _ in found} == {KINDS[kind]}
        own = {
            design["trial"].get(f"{arm}_short", design["trial"][arm]),
            arm.replace("treated", "treatment"),
        }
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
def test_lay_text_gives_an_effect_its_direction(document):
    assert words_after("10.6", ["lower", "higher"], text_of("diet", document)) == {"lower"}
    for name, size, direction in [("sleep", "1.37", "decrease"), ("breathing", "9.8", "increase")]:
        assert re.findall(rf"(\w+crease) of {alone(size)}", text_of(name, document)) == [direction]


@every_design
def test_analyzed_and_randomized_are_not_confused(name):
    verdict, words = verdict_of(name), ["analyzed", "randomized"]
    text = " ".join(sentences(name, "sap"))
    for e in (verdict["hardest"], "ate"):
        for stage in words:
            assert words_after(f"{verdict['effects'][e][stage]['total']:,}", words, text) == {stage}


def sized(name):
    verdict = verdict_of(name)
    return {e: verdict["effects"][e] for e in verdict["distinct"] if verdict["effects"][e]["n"]}


@pytest.mark.parametrize("name", DESIGNS)
def test_the_table_of_sizes_by_arm(name):
    for e, effect in sized(name).items():
        row = row_of(text_of(name, "sap"), symbol_of(e), "Randomized, Control")
        treated = "Each treated" if "treated_arms" in stated(name)["design"] else "Treated"
        for stage in ("clusters" if effect["clusters"] else "analyzed", "randomized"):
            for part, size in zip(
                ["Control", treated, "Total"], effect[stage].values(), strict=True
            ):
                assert row[f"{stage.title()}, {part}"] == f"{size:,}"


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize("document", ["sap", "protocol", "grant"])
def test_the_headline_table(name, document):
    target = stated(name)["design"]["power"]
    for e in sized(name).keys() & built(name).record["estimands"]:
        row, effect = row_of(text_of(name, document), symbol_of(e), "Target"), sized(name)[e]
        assert len(row) == 4
        units = effect["clusters"] or effect["randomized"]
        assert row["Clusters" if effect["clusters"] else "To randomize"] == f"{units['total']:,}"
        assert row["Power"] == percent(effect["power"]) + "*" * (effect["power"] < target)


@every_design
def test_the_formulas_own_figures_are_in_the_comparison_of_methods(name):
    trial = trial_of(stated(name))
    size = trial.planned_analyzed or trial.analyzed(trial.hardest)
    method = {"known_ratio": "known weights", "two_step": "two-step", "baron_kenny": "Kenny"}
    row = row_of(text_of(name, "sap"), "Formula: ", method.get(trial.method, trial.method))
    for e in sized(name).keys() & NATURAL:
        assert row[SYMBOLS[e]] == f"{trial.n(e):,} ({percent(trial.power(e, size))})"


@every_design
def test_the_powers_of_a_trial_sized_for_the_total_effect(name):
    for e in sized(name).keys() & NATURAL:
        power = percent(sized(name)[e]["power_at_ate_n"])
        assert re.search(rf"{alone(power)}[a-z ]+{re.escape(SYMBOLS[e])}", text_of(name, "sap"))


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize("document", TEXTS)
def test_every_document_gives_each_weaker_path_its_powers(name, document):
    robustness = built(name).record["robustness"]
    e, lay = robustness["surface"]["estimand"], document.startswith("ethics")
    opening = {
        "shift": "If the treatment changed" if lay else "If the effect of treatment",
        "mediator_effect": "earlier step mattered"
        if lay
        else "mediator’s effect on the outcome were",
    }
    for path, start in opening.items():
        powers = [point["power"][e] for point in robustness["paths"] if point["path"] == path]
        sentence = next(s for s in sentences(name, document) if start in s)
        if lay:
            assert (
                f"{chance(powers[0])}; with half as much, it would be {chance(powers[1])}"
                in sentence
            )
        else:
            assert " or ".join(dict.fromkeys(map(percent, powers))) in sentence


@pytest.mark.parametrize("name", ["breathing", "falls", "sleep"])
@pytest.mark.parametrize("document", ["ethics", "ethics-page"])
def test_lay_chances_are_those_of_the_planned_analysis(name, document):
    record, e = built(name).record, verdict_of(name)["hardest"]
    half = record["sensitivity"]["power_curves"]["planned_power_at_half_size"][e]
    for_total = trial_of(stated(name)).randomized("ate")["total"]
    for mark, power in [("half", half), (f" {for_total:,} ", sized(name)[e]["power_at_ate_n"])]:
        parts = [mark, f" {KINDS[e[:3]]} effect", f" {power:.0%}"]
        assert any(all(part in s for part in parts) for s in sentences(name, document)), parts
    own = rf"{KINDS[e[:3]].title()} effect\. [^:]*: the chance of detecting it is about (\d+%)"
    assert re.findall(own, text_of(name, document)) == [f"{sized(name)[e]['power']:.0%}"]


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
    """The formula's N and number to randomize, and the power of the trial as it will be run."""
    trial, lines = trial_of(stated(name)), run("check", design_path(name)).stdout.splitlines()
    for e in NATURAL:
        row = next(line for line in lines if line.startswith(f"{e} ")).split()
        expected = [f"{trial.n(e):,}", f"{trial.randomized(e)['total']:,}"]
        expected += [percent(verdict_of(name)["effects"][e]["power"])]
        assert " ".join(expected) in " ".join(row)


@pytest.mark.parametrize(
    ("name", "shift", "verb"), [("breathing", "7.4", "raises"), ("diet", "3.8", "lowers")]
)
def test_the_mediators_shift_has_its_direction(name, shift, verb):
    found = re.findall(rf"(raises|lowers)[a-z ]+{alone(shift)}", text_of(name, "sap"))
    assert set(found) == {verb}


def test_each_end_of_a_pilots_interval_has_its_own_size():
    row = row_of(text_of("breathing", "sap"), "Estimate: 10.3")
    ends = built("breathing").record["pilot"]["interval_ends"][0]
    for end in ("lower", "upper"):
        cell = next(value for heading, value in row.items() if f"{end} end" in heading)
        assert cell.split()[0] == f"{ends[end]['planned']['randomized_total']:,}"


def test_the_lay_detectable_effect_is_that_of_the_planned_analysis():
    design = changed(stated("sleep"), design__planned_n=713, simulation=None)
    text, calculation = prose(design, "ethics"), record_of(design).to_dict()
    estimated = calculation["verdict"]["effects"]["nie_treated"]["detectable_effect"]
    known = calculation["results"]["nie_treated"]["detectable_effect"]
    assert re.search(alone(f"{-estimated:.3g}"), text)
    assert not re.search(alone(f"{-known:.3g}"), text)
