"""Short text, compressed, and as text again."""

import threading
from binascii import a2b_base64, b2a_base64

from zstandard import (
    DICT_TYPE_RAWCONTENT,
    ZstdCompressionDict,
    ZstdCompressor,
    ZstdDecompressor,
    ZstdError,
)

# Likely pieces of a trade's keys. Stored trades refer to these bytes, so they can never change.
_PRIMER = (
    "CSR_NS|DELTA|BOND|CDS|COMM|DELTA|EQ|VEGA|EQ|CURVATURE|UP|DOWN|EQ|DELTA|SPOT|REPO|"
    "DRC_NS|DEFAULT|CORPORATES|LONG|SHORT|SENIOR|EQUITY|GIRR|VEGA|GIRR|CURVATURE|"
    "COUNT|TRADES|||||||\x1e|FX|DELTA|EUR||||||USD\x1e|GIRR|DELTA|USD|USD-OIS|0.25||||USD\x1e"
).replace("|", "\x1f")


class _Codec(threading.local):
    """One for each thread, as zstandard requires."""

    def __init__(self) -> None:
        primer = ZstdCompressionDict(_PRIMER.encode(), dict_type=DICT_TYPE_RAWCONTENT)
        self.compress = ZstdCompressor(level=-1, dict_data=primer).compress
        self.expand = ZstdDecompressor(dict_data=primer).decompress


_codec = _Codec()


def compress(text: str) -> str:
    return b2a_base64(_codec.compress(text.encode()), newline=False).decode()


def expand(compressed: str) -> str:
    """Raises `ValueError` if it is damaged."""
    try:
        return _codec.expand(a2b_base64(compressed)).decode()
    except (ZstdError, MemoryError) as error:  # a damaged frame can claim any size
        raise ValueError(f"stored text is damaged: {error}") from None
