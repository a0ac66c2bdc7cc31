"""The one place where a file's bytes become text."""

import codecs
import re
from pathlib import Path

from bifurc import limits
from bifurc.errors import BifurcError
from bifurc.progress import notice

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_GUESSED = {"cp1252": "Western", "cp1253": "Greek"}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w-]+)""")
_STRAY = re.compile("[\udc80-\udcff]")
_HIGH_LETTER = rb"[\xc0-\xd6\xd8-\xf6\xf8-\xff]"
_ACCENTED_WORD = re.compile(rb"[A-Za-z]%b|%b[A-Za-z]" % (_HIGH_LETTER, _HIGH_LETTER))


def read_text(path: Path, limit: int = limits.FILE_BYTES) -> str:
    """The text of a file of up to `limit` bytes, with "\\n" ending each line. Callers add the file's name to errors."""
    if path.is_dir():
        raise BifurcError("this is a folder. Give the path of a file in it.")
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise BifurcError(f"cannot read this file ({error.strerror}). Check its path and permissions.") from error
    if len(data) > limit:
        raise BifurcError(f"the file is larger than the limit of {limit // 10**6} MB. Check that it is the right one.")
    if (encoding := _encoding(data)) in _GUESSED:
        notice(
            f"note: {path}: this is not UTF-8, and is read in Windows' {_GUESSED[encoding]} code page. "
            "If a name or a label comes out wrong, save it as UTF-8."
        )
    return decode(data)


def decode(data: bytes) -> str:
    encoding = _encoding(data)
    try:
        # A byte that the encoding lacks can only stand in a comment or a label, or be refused by the reader.
        text = data.decode(encoding, "replace" if encoding in ("utf-8", *_GUESSED) else "strict")
    except (UnicodeError, LookupError):
        raise BifurcError(f"the file is marked as {encoding} but cannot be read so. Save it again as UTF-8.") from None
    # DOS editors end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text or text.startswith(("{\\rtf", "%PDF")):
        raise BifurcError("this is not a plain text file. Unpack it, or save it as plain text in UTF-8.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero byte that every ASCII character has.
    for half, other, encoding in ((data[1::2], data[::2], "utf-16-le"), (data[::2], data[1::2], "utf-16-be")):
        if half.count(0) - other.count(0) > len(half) / 2:
            return encoding
    # UTF-8 with a stray byte pasted in is still UTF-8.
    text = data.decode("utf-8", "surrogateescape")
    stray = len(_STRAY.findall(text))
    return "utf-8" if 2 * stray <= len(text) - len(text.encode("ascii", "ignore")) else _code_page(data)


def _code_page(data: bytes) -> str:
    """The encoding that XML declares, else Windows' Western or Greek page, which differ in letters and not in digits.

    Accented letters stand within Latin words; Greek ones stand apart from them.
    """
    if (declared := _DECLARED.match(data)) and declared[1].lower() != b"utf-8":
        return declared[1].decode()
    return "cp1253" if re.search(rb"[\xe1-\xf6\xf8\xf9]", data) and not _ACCENTED_WORD.search(data) else "cp1252"
