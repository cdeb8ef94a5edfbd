"""A real Valkey, for tests of the state and of the processor."""

import asyncio
from contextlib import asynccontextmanager

from frtb_service.embedded.valkey import embedded_valkey
from frtb_state import Deployment, Store
from tests.support.books import AS_OF

DEPLOYMENT = Deployment("a test", partitions=1, rules="bcbs-2019", currency="USD", method="sa")


@asynccontextmanager
async def open_store(url, name="frtb", deployment=DEPLOYMENT):
    store = await Store.open(url, name, deployment, AS_OF)
    try:
        yield store
    finally:
        await store.close()


def with_valkey(folder, scenario):
    """Run `await scenario(url)` against a server of its own."""

    async def main():
        async with embedded_valkey(folder / "valkey") as valkey:
            await scenario(valkey.address)

    asyncio.run(main())


def with_store(folder, scenario):
    """Run `await scenario(store)` against an empty store."""

    async def opened(url):
        async with open_store(url) as store:
            await scenario(store)

    with_valkey(folder, opened)
