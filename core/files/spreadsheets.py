"""Users' text in CSV files, which a spreadsheet would run if it looked like a formula."""


def as_inert_text(text: str) -> str:
    """The text, after an apostrophe if it begins as a formula does."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
