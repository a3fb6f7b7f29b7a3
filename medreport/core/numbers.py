"""How numbers are written, in messages and documents alike."""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Context, Decimal

MINUS = "−"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _rounded(value: float, digits: int, rounding: str = ROUND_HALF_UP) -> Decimal:
    # Round to twelve digits first, so that 0.30000000000000004 never rounds up.
    exact = Decimal(f"{value:.12g}")
    whole_digits = min(exact.adjusted() + 1, 12)
    return Context(max(digits, whole_digits), rounding).create_decimal(exact).normalize()


def number(value: float, digits: int = 3) -> str:
    """Round to significant digits, keeping all whole ones. Use commas and a true minus sign."""
    if value == 0:
        return "0"
    rounded = _rounded(value, digits)
    power = rounded.adjusted()
    if -6 <= power < 12:
        text = f"{rounded:,f}"
    else:
        text = f"{rounded.scaleb(-power):f} × 10{str(power).translate(_SUPERSCRIPTS)}"
    return text.replace("-", MINUS)


def exact(value: float) -> str:
    """Print enough digits to repeat a calculation from the printed value."""
    return number(value, 12)


def count(value: float) -> str:
    return f"{round(value):,}".replace("-", MINUS)


def percent(share: float, digits: int = 3) -> str:
    return f"{number(100 * share, digits)}%"


def power_percent(power: float, target: float | None = None) -> str:
    """Print a power to one decimal. Never round it up to 100%, or to a target that it misses."""
    if power > 0.999:
        return ">99.9%"
    shown = round(100 * power, 1)
    if target is not None and power < target <= shown / 100 + 1e-12:
        shown -= 0.1
    return f"{shown:.1f}%"


def typed(value: float, digits: int = 6, rounding: str = ROUND_HALF_UP) -> str:
    """Print a number as it would be typed in a design file."""
    return f"{_rounded(value, digits, rounding):f}" if value else "0"


def typed_range(low: float, high: float) -> str:
    """Print a range rounded inward, so that both printed ends are inside it."""
    margin = 1e-9 * (high - low)
    lowest = typed(low and low + margin, 3, ROUND_CEILING)
    return f"from {lowest} to {typed(high and high - margin, 3, ROUND_FLOOR)}"


def typed_minimum(value: float) -> str:
    return typed(value * (1 + 1e-9), 3, ROUND_CEILING)


def p_value(value: float) -> str:
    return "<0.0001" if value < 1e-4 else f"{value:.4f}"


def difference(first: float, second: float) -> float:
    """Return first − second, without the rounding residue that would pass for a tiny effect."""
    return 0.0 if abs(first - second) <= 1e-12 * abs(first) else first - second
