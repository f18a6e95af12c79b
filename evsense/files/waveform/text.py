"""Turn names into the plain ASCII that EDF and WFDB headers allow."""

import re
import unicodedata


def ascii_text(text: str) -> str:
    """The text on one line, with accents dropped, u for micro, and _ for anything else."""
    plain = unicodedata.normalize("NFKD", text).replace("μ", "u")
    letters = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return re.sub(r"[^ -~]", "_", letters).strip()
