"""The one place where a file's bytes become text."""

from pathlib import Path


def read_text(path: Path) -> str:
    return path.read_text(encoding="utf-8")
