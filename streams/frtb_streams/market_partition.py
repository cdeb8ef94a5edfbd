"""The market log's one partition."""

from collections.abc import Iterable
from typing import Self

from frtb_api.wire import write_quote
from frtb_capital import BadInput
from frtb_pricing import Market, Quote
from frtb_state import Batch, Store, Writer
from frtb_streams.market_view import StoredMarket
from frtb_streams.partition import Partition, dead_letter


class MarketPartition(Partition):
    def __init__(self, writer: Writer, market: Market) -> None:
        super().__init__(writer)
        self._market = market

    @classmethod
    async def claim(cls, store: Store, currency: str) -> Self:
        await store.verify()
        writer = await Writer.claim(store.market)
        return cls(writer, StoredMarket(await store.market.state(), store, currency).market)

    async def take(self, quotes: Iterable[tuple[int, Quote]], batch: Batch) -> None:
        """Commit the quotes, each after its offset. One that is out of order is refused."""
        async with self._turn():
            for offset, quote in quotes:
                try:
                    self._market.check_order(quote)
                except BadInput as fault:
                    event = write_quote(quote).SerializeToString()
                    batch.dead_letters.append(dead_letter(offset, quote.datum, fault, event))
                else:
                    batch.moved |= self._market.update([quote])
                    batch.quotes.append(self._market.held(quote))
            await self._commit(batch)
