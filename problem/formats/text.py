"""The one place where bytes become lines, and text becomes numbers, labels and documents."""

import codecs
import json
import math
import re
import string
import tomllib
import unicodedata
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ..checking.limits import MAX_DIGITS, MAX_FILE_BYTES, MAX_LINE_CHARACTERS, MAX_MAGNITUDE, MAX_NESTING
from ..errors import InputError
from ..network import NodeId


# Bytes that are not UTF-8 come from a legacy code page. They can only be in comments and names.
def _as_code_page(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("ktoll-legacy", _as_code_page)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
ZIP_SIGNATURE, HDF5_SIGNATURE = b"PK\x03\x04", b"\x89HDF"
SQLITE_SIGNATURE, GZIP_SIGNATURE = b"SQLite format 3\0", b"\x1f\x8b"
_BINARY = {
    ZIP_SIGNATURE: "a zip archive or a workbook, where text was expected",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx, with no password",
    SQLITE_SIGNATURE: "a database, where text was expected",
    GZIP_SIGNATURE: "a gzip archive; unpack it",
    HDF5_SIGNATURE: "an OMX file, which can hold only demand",
    b"version https://git-lfs": "a Git LFS pointer; download the file that it points to",
}
# No-break spaces, zero-width marks, the Unicode minus and the DOS end-of-file mark.
_LOOKALIKES = str.maketrans({"\xa0": " ", "\u202f": " ", "\ufeff": None, "\u200b": None, "\u2212": "-", "\x1a": None})
FULL_WIDTH_OFFSET = 0xFEE0  # East Asian keyboards type wide forms of these characters
_LOOKALIKES |= {ord(plain) + FULL_WIDTH_OFFSET: plain for plain in string.digits + string.ascii_letters + ".-_"}
CURRENCY_SIGN = re.compile(r"[$¢£¤¥\u20a0-\u20cf]")
_NUMBERED_LINE = re.compile(rb'\n[ \t"]*[0-9]')
_FLAGS: dict[NodeId, bool] = {
    **dict.fromkeys((1, "true", "t", "yes", "y"), True),
    **dict.fromkeys((0, "false", "f", "no", "n"), False),
}
_WHOLE = re.compile(r"([+-]?[0-9]{1,18})(\.0*)?")
_SCIENTIFIC = re.compile(r"[0-9](\.[0-9]+)?[eE]\+[01]?[0-9]")  # as NumPy saves whole numbers
_TOO_DEEP = f"lists or tables are nested more than {MAX_NESTING} deep"
_TOO_LONG = f"a whole number has more than {MAX_DIGITS} digits"
_LEAST_TOO_LONG = 10**MAX_DIGITS


class Malformed(InputError):
    """Text that breaks the grammar of JSON or TOML."""


def check_file(path: Path) -> None:
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'not a regular file' if path.exists() else 'no such file'}")
        size = path.stat().st_size
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path}: {size:,} bytes is over the limit of {MAX_FILE_BYTES:,} for one file")


def starts_with(path: Path, signature: bytes) -> bool:
    check_file(path)
    try:
        with path.open("rb") as file:
            return file.read(len(signature)) == signature
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(256)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for signature, advice in _BINARY.items():
        if start.startswith(signature):
            raise InputError(f"{path}: this looks like {advice}")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 4 >= min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def read_lines(path: Path) -> Iterator[str]:
    """The file's lines, with their endings as "\\n", read as they are needed."""
    check_file(path)
    try:
        encoding = _encoding(path)
        with path.open(encoding=encoding, errors="ktoll-legacy" if encoding == "utf-8-sig" else "strict") as file:
            for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_CHARACTERS), ""), start=1):
                if "\0" in line or len(line) >= MAX_LINE_CHARACTERS:
                    raise InputError(f"{path}, line {number}: binary data or an endless line, where text should be")
                yield line if line.isascii() and "\x1a" not in line else line.translate(_LOOKALIKES)
    except UnicodeError as error:
        raise InputError(f"{path}: the text is cut off or damaged ({error}); save it again as UTF-8") from error
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error


def has_more_numbered_lines(path: Path, count: int) -> bool:
    """A quick look at the bytes. It can miss lines, but never counts too many, so a reader still counts its own."""
    check_file(path)
    with path.open("rb") as file:
        while count >= 0 and (chunk := file.read(1 << 22)):
            count -= len(_NUMBERED_LINE.findall(chunk))
    return count < 0


def read_text(path: Path) -> str:
    return "".join(read_lines(path))


def parse_number(text: str) -> float:
    """A finite number; Python's own extras (nan, inf, 1_000) raise ValueError."""
    value = float(text)
    if not abs(value) < MAX_MAGNITUDE or "_" in text:
        raise ValueError(text)
    return value


def parse_label(text: str) -> NodeId:
    """A node's label: 7, 07, 7.0 and 7.0e+00 are the number 7, and anything else is text."""
    if whole := _WHOLE.fullmatch(text):
        return int(whole[1])
    if _SCIENTIFIC.fullmatch(text) and float(text).is_integer():
        return int(float(text))
    return unicodedata.normalize("NFC", text)


def simplified(name: str) -> str:
    """A name without its case and punctuation."""
    return "".join(filter(str.isalnum, name.casefold()))


def parse_flag(text: str) -> bool | None:
    """True or false as tools spell them, or None for anything else."""
    return _FLAGS.get(parse_label(text.casefold()))


def _check_document(value: object, source: object, refuses: Callable[[float], bool], depth: int = 0) -> None:
    if isinstance(value, float):
        if refuses(value):
            raise InputError(f"{source}: it has {value} where a number should be")
    elif isinstance(value, int):
        if abs(value) >= _LEAST_TOO_LONG:
            raise InputError(f"{source}: {_TOO_LONG}")
    elif isinstance(value, dict | list):
        if depth >= MAX_NESTING:
            raise InputError(f"{source}: {_TOO_DEEP}")
        for part in value.values() if isinstance(value, dict) else value:
            _check_document(part, source, refuses, depth + 1)


def _parsed(loads: Callable[[Any], Any], language: str, text: str | bytes, source: object) -> Any:
    try:
        return loads(text)
    except (json.JSONDecodeError, tomllib.TOMLDecodeError, UnicodeError) as error:
        raise Malformed(f"{source}: not valid {language} ({error})") from error
    except RecursionError:
        raise InputError(f"{source}: {_TOO_DEEP}") from None
    except ValueError:  # Python's own limit on the digits of an integer
        raise InputError(f"{source}: {_TOO_LONG}") from None


def parse_json(text: str | bytes, source: object, *, finite: bool = True) -> Any:
    """The document, or an InputError that names `source`. With `finite=False` it may hold NaN and Infinity."""
    document = _parsed(json.loads, "JSON", text, source)
    _check_document(document, source, refuses=lambda number: finite and not math.isfinite(number))
    return document


def parse_toml(text: str, source: object) -> dict[str, Any]:
    """The document, or an InputError that names `source`. It may hold inf, which can mean no limit, but not nan."""
    document = _parsed(tomllib.loads, "TOML", text, source)
    _check_document(document, source, refuses=math.isnan)
    return document
