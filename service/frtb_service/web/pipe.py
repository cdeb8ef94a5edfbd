"""Between the server and its dashboard: the settings, then certificates up and tokens down."""

import pickle
from asyncio import StreamReader, StreamWriter
from typing import Any

_SIZE_BYTES = 4


def send(writer: StreamWriter, message: object) -> None:
    content = pickle.dumps(message)
    writer.write(len(content).to_bytes(_SIZE_BYTES) + content)


async def receive(reader: StreamReader) -> Any:
    size = int.from_bytes(await reader.readexactly(_SIZE_BYTES))
    return pickle.loads(await reader.readexactly(size))
