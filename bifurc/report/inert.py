"""Users' text in Markdown, where it must not become markup."""

import re

from bifurc.tables import printable

# Markup, mathematics, and what a viewer would turn into a link.
_LIVE = re.compile(r"[\\`*_\[\]|$~#!@]|:(?=//)|(?<=www)\.|^[-+=]", re.IGNORECASE)
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def inert(text: str) -> str:
    return _LIVE.sub(r"\\\g<0>", printable(text).strip()).translate(_ENTITIES)
