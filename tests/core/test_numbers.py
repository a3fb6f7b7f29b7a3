import pytest

from medreport.core.numbers import count, exact, number, percent, power_percent, typed_range
from medreport.core.text import printable


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.1 + 0.2, "0.3"),
        (-1.2345, "−1.23"),
        (-0.0, "0"),
        (12345.6, "12,346"),
        (999.96, "1,000"),
        (0.000012345, "0.0000123"),
        (1.5e-9, "1.5 × 10⁻⁹"),
        (2.5e20, "2.5 × 10²⁰"),
    ],
)
def test_numbers_read_as_a_journal_prints_them(value, text):
    assert number(value) == text


def test_other_formats():
    assert (exact(0.23383539), count(1234567), percent(0.07)) == ("0.23383539", "1,234,567", "7%")


@pytest.mark.parametrize(
    ("power", "text"), [(0.79996, "79.9%"), (0.8, "80.0%"), (0.99996, ">99.9%")]
)
def test_power_is_never_rounded_up_to_its_target_or_to_certainty(power, text):
    assert power_percent(power, target=0.8) == text


def test_a_range_is_rounded_inward():
    assert typed_range(-0.12399, 0.45699) == "from -0.123 to 0.456"


def test_control_characters_become_visible():
    assert printable("a\x1b[31m\u202eb\nc") == "a\ufffd[31m\ufffdb c"
