"""Decoding input, for every format."""

import codecs

from algdoe._files import PathName, as_path
from algdoe.exact.errors import InputError, brief
from algdoe.exact.memory import require_memory

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: PathName, encoding: str | None = None) -> str:
    """The text of a file, with \\n line ends. A byte-order mark outranks `encoding`."""
    path = as_path(path)
    try:
        require_memory(40 * path.stat().st_size, f"Reading {path}", "Use a smaller file.", InputError)
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path} is a workbook or an archive. Save or unpack it as plain text first.")
    codec = next((name for mark, name in _MARKS if data.startswith(mark)), encoding or "utf-8")
    advice = "Save it as UTF-8, or name its encoding, such as cp1252 or utf-16-le, with the encoding option."
    try:
        text = data.decode(codec)
    except LookupError:
        raise InputError(f"Unknown encoding {brief(encoding)}.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{path}, line {line}: the text is not {codec}. {advice}") from None
    if "\0" in text:
        raise InputError(f"{path} is not {codec} text. {advice}")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
