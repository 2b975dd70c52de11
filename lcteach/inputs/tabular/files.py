"""From a path to bytes and from bytes to text."""

import codecs
import re
from pathlib import Path

from charset_normalizer import from_bytes

from lcteach.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"%PDF": "a PDF document, not a table",
    b"\x1f\x8b": "compressed; unpack it first",
    b"version https://git-lfs": "a Git LFS pointer, not the data; download the file itself",
}
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path} is a folder, not a file" if path.is_dir() else f"{path}: no such file")
        if path.stat().st_size > limit:
            raise InputError(f"{path.name} is larger than the limit of {limit:,} bytes")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path.name} cannot be opened: {error.strerror}") from None


def decode(raw: bytes, name: str, encoding: str | None = None) -> tuple[str, str | None]:
    """The text with plain line ends, and the code page if it had to be guessed."""
    for start, what in _NOT_TEXT.items():
        if raw.startswith(start):
            raise InputError(f"{name} is {what}")
    stated = next((codec for mark, codec in _MARKS if raw.startswith(mark)), encoding) or _bare_utf16(raw)
    guess = None
    try:
        text = raw.decode(stated or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; use a name such as utf-8 or cp1252") from None
    except UnicodeError:
        if stated:
            raise InputError(f"{name} is not valid {stated}; it is damaged or in another encoding") from None
        text, guess = _guess(raw, name)
    text = text.lstrip("\ufeff")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise InputError(f"{name} is empty")
    if "<XTbML" in text[:2000]:
        raise InputError(
            f"{name} is an XTbML table; read it with read_table, or name it as the study's table"
        )
    if re.match(r"\s*<(\?xml|\w+:\w)", text) and not re.search(r"(?i)<(!doctype )?html", text[:2000]):
        raise InputError(f"{name} is an XML file, not a table; download or save it as CSV or a workbook")
    if re.match(r"\s*<(!doctype|!--|\?xml|html|head|body|table|div|meta|script)", text, re.I):
        raise InputError(f"{name} is a web page, not data; download the file itself, logging in if need be")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:4000])) > 3 + len(text[:4000]) // 50:
        raise InputError(f"{name} is neither text nor a workbook")
    if text.startswith("```"):  # a code fence copied with the text; line numbers stay as they are
        text = re.sub(r"(?m)^```.*$", "", text)
    return text, guess


def _bare_utf16(raw: bytes) -> str | None:
    """Without a mark, UTF-16 shows as a zero in every other byte."""
    start = raw[:400]
    for zeros, others, codec in ((start[1::2], start[::2], "le"), (start[::2], start[1::2], "be")):
        if zeros.count(0) > len(zeros) / 2 > others.count(0):
            return f"utf-16-{codec}"
    return None


def _guess(raw: bytes, name: str) -> tuple[str, str]:
    # Western text has lone accents among ASCII letters; other scripts come in long runs of high bytes.
    sample = b"\n".join([line for line in raw[:1_000_000].splitlines() if not line.isascii()][:200])
    unexplained = sample.decode("utf-8", "surrogateescape")
    if re.search("[\udc80-\udcff]{4}|(?:[\udc81-\udc9f].){3}", unexplained):
        best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        if best is None:
            raise InputError(f"{name} is in an encoding that cannot be recognised; save it as UTF-8")
        return raw.decode(best.encoding, "replace"), best.encoding
    # A file edited on two systems can hold both UTF-8 and single Western bytes.
    western = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return raw.decode("utf-8", "surrogateescape").translate(western), "cp1252"
