"""Text in any encoding, as UTF-8 whose lines end in LF."""

import codecs
import re

from frtb_capital.errors import BadInput, quoted

_BYTE_ORDER_MARKS = {  # UTF-32 first: its little-endian mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SAMPLE_BYTES = 1024
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
_DOS_END_OF_FILE = b"\x1a"


def to_utf8(content: bytes, encoding: str | None, source: str) -> tuple[bytes, list[str]]:
    """The text, and a warning if its encoding was a guess. A byte-order mark beats `encoding`."""
    encoding = _marked_encoding(content) or encoding or _unmarked_utf16(content)
    if encoding:
        content = _transcode(content, encoding, source)
    if len(_CONTROL.findall(content, 0, _SAMPLE_BYTES)) > 1:  # one alone is damage to a text
        raise BadInput(f"{source} is not text, xlsx or Parquet. Save it as one of those.")
    text = _unix_lines(content).removesuffix(_DOS_END_OF_FILE)
    if (nul := text.find(b"\0")) >= 0:
        raise BadInput(
            f"{source}, line {_line_at(text, nul)}: a zero byte, so the file is damaged or mixes "
            "encodings. Export it again."
        )
    if not text.isascii():
        try:
            text.decode()
        except UnicodeDecodeError as error:
            return _from_windows_1252(text, _line_at(text, error.start), source)
    return text, []


def _marked_encoding(content: bytes) -> str | None:
    return next((name for bom, name in _BYTE_ORDER_MARKS.items() if content.startswith(bom)), None)


def _unmarked_utf16(content: bytes) -> str | None:
    """A header is mostly ASCII, of which UTF-16 makes every other byte zero."""
    sample = content[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if abs(even - odd) <= len(sample) // 3:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _transcode(content: bytes, encoding: str, source: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except UnicodeDecodeError as error:
        before = _unix_lines(error.object[: error.start].decode(encoding, "replace").encode())
        raise BadInput(
            f"{source}, line {_line_at(before, len(before))}: the text is not valid "
            f"{encoding.removesuffix('-sig')}. Save the file as UTF-8, or name its encoding with "
            "--encoding."
        ) from None
    except (LookupError, ValueError):
        raise BadInput(
            f"{source} cannot be read as {quoted(encoding)}, which is no known encoding. "
            "Give --encoding a name such as utf-8, cp1252 or shift_jis."
        ) from None


def _from_windows_1252(text: bytes, line: int, source: str) -> tuple[bytes, list[str]]:
    # In a file that mixes the two, one issuer would get two spellings and no longer net.
    if _UTF8_LETTER.search(text):
        raise BadInput(
            f"{source}, line {line}: the text is not UTF-8, though other parts of the file seem "
            "to be. Save all of it as UTF-8, or name its encoding with --encoding."
        )
    warning = (
        f"{source}, line {line}: the text is not UTF-8, so the file was read as Windows-1252. "
        "Name its encoding with --encoding to settle it."
    )
    return _transcode(text, "Windows-1252", source), [warning]


def _unix_lines(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _line_at(text: bytes, offset: int) -> int:
    return text.count(b"\n", 0, offset) + 1
