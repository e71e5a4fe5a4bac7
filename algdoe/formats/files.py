"""Decoding input and writing output atomically, for every format."""

import codecs
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from algdoe.exact.errors import InputError, brief
from algdoe.exact.memory import require_memory

PathName = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def as_path(path: PathName) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path) or not os.fspath(path):
        raise InputError(f"Expected the name of a file; got {brief(path)}.")
    return Path(os.path.expanduser(path))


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


@contextmanager
def atomic_output(path: PathName) -> Iterator[IO[bytes]]:
    """A seekable file that replaces `path` only if the block ends without an exception."""
    path = as_path(path)
    try:
        special = path.exists() and not path.is_file()
        target = path if special else Path(os.path.realpath(path))
        draft = target if special else target.with_name(f".{target.name[:60]}.{os.urandom(4).hex()}.part")
        file = draft.open("wb" if special else "xb")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    if special:
        # A pipe or a device must not be replaced.
        with file, tempfile.TemporaryFile() as spool:
            yield file if file.seekable() else spool
            spool.seek(0)
            shutil.copyfileobj(spool, file)
        return
    try:
        with file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        error.filename = error.filename or str(path)
        raise
    finally:
        draft.unlink(missing_ok=True)
