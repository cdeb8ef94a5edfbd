"""The bytes of a file or of standard input, unpacked, and within a limit."""

import gzip
import io
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from frtb_capital.errors import BadInput

MAX_BYTES = 4 * 2**30
_CHUNK_BYTES = 2**20
_GZIP = b"\x1f\x8b"


def name_of(path: str) -> str:
    """The file as messages call it."""
    return "standard input" if path == "-" else path


def read_content(path: str) -> bytes:
    source = name_of(path)
    try:
        content = _drain(sys.stdin.buffer, source) if path == "-" else _read_file(Path(path))
    except FileNotFoundError:
        raise BadInput(f"{source} does not exist. Check the path.") from None
    except OSError as error:
        raise BadInput(
            f"{source} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None
    return _gunzip(content, source) if content.startswith(_GZIP) else content


def check_size(size_bytes: int, source: str) -> None:
    if size_bytes > MAX_BYTES:
        raise BadInput(
            f"{source} holds more than the limit of {MAX_BYTES / 2**30:g} GiB, uncompressed. "
            "Split it by portfolio."
        )


def _read_file(path: Path) -> bytes:
    if path.is_dir():
        raise BadInput(f"{path} is a folder. Name a file in it.")
    if path.is_file():
        check_size(path.stat().st_size, str(path))
        return path.read_bytes()
    with path.open("rb") as pipe:
        return _drain(pipe, str(path))


def _gunzip(packed: bytes, source: str) -> bytes:
    try:
        # gzip records its size only modulo 4 GiB, so measure it before keeping any of it.
        for _ in _chunks(gzip.GzipFile(fileobj=io.BytesIO(packed)), source):
            pass
        return _drain(gzip.GzipFile(fileobj=io.BytesIO(packed)), source)
    except (OSError, EOFError, zlib.error):
        raise BadInput(f"{source} is a damaged or incomplete gzip file. Copy it again.") from None


def _drain(stream: IO[bytes] | gzip.GzipFile, source: str) -> bytes:
    kept = io.BytesIO()
    kept.writelines(_chunks(stream, source))
    return kept.getvalue()


def _chunks(stream: IO[bytes] | gzip.GzipFile, source: str) -> Iterator[bytes]:
    size_bytes = 0
    while chunk := stream.read(_CHUNK_BYTES):
        size_bytes += len(chunk)
        check_size(size_bytes, source)
        yield chunk
