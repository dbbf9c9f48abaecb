"""Objectives and gaps as text, in whatever unit the weights are."""


def format_objective(value: float) -> str:
    """One decimal, or four significant digits where the weights' unit makes the value small."""
    return f"{value:,.1f}" if abs(value) >= 10 or value == round(value, 1) else f"{value:.4g}"


def format_gap(gap: float) -> str:
    """A gap as a percentage. Over an objective near 0 its size says nothing."""
    return "over 1,000%" if gap > 10 else f"{gap:.2%}"


def format_apart(value: float, other: float) -> str:
    """An objective, with more digits if it would otherwise look like `other`."""
    text = format_objective(value)
    return f"{value:,.9g}" if text == format_objective(other) else text
