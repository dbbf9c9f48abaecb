"""Users' text in CSV files, which a spreadsheet would run if it looked like a formula."""

import re

# Where the comma is the decimal mark, a spreadsheet also starts a new cell at each semicolon.
_START_OF_FORMULA = re.compile(r'(?:^|(?<=;))(?=[\s"]*[=+\-@])')


def as_inert_text(text: str) -> str:
    """The text, with an apostrophe wherever a spreadsheet could take a formula to begin."""
    return _START_OF_FORMULA.sub("'", text)
