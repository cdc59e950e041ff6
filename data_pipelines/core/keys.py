"""The services' keys: where they come from, and keeping them out of messages."""

import os
import re
from urllib.parse import quote, quote_plus

FRED = "FRED_API_KEY"
BLS = "BLS_API_KEY"
_LONGEST_QUOTE = 300  # characters: enough for a service's reason, and not for a web page


def get(variable: str) -> str:
    return os.environ.get(variable, "").strip()


def redact(text: object) -> str:
    """Somebody else's text without the user's keys, or anything shaped like one."""
    redacted = str(text)
    for key in filter(None, (get(FRED), get(BLS))):
        for spelling in (key, quote(key, safe="", errors="replace"), quote_plus(key, errors="replace")):
            redacted = re.sub(re.escape(spelling), "[key]", redacted, flags=re.IGNORECASE)
    return re.sub(r"\b[0-9A-Za-z]{32}\b", "[key]", redacted)


def sanitize(text: object) -> str:
    """A service's words as one short printable line with no key in it."""
    line = " ".join("".join(c if c.isprintable() else " " for c in redact(text)).split())
    return line[:_LONGEST_QUOTE].rstrip(".")
