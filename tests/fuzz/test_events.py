"""Kafka records, from their bytes to the capital. One that raised would stop its partition."""

import json
from copy import deepcopy

import pytest
from google.protobuf.json_format import MessageToDict

from frtb_api.wire import write_quote
from frtb_capital import BadInput, LiveBook
from frtb_pricing import Market
from frtb_state import StoredTrade
from frtb_state.records import contributions, pack_quote, unpack_quote
from frtb_streams.book_events import trade_events
from frtb_streams.bookings import Admission
from frtb_streams.decoding import decode_quote, decode_trade, salvage
from frtb_streams.valuation import valued_by_id
from frtb_streams.versions import UNKNOWN, next_state
from tests.support.books import AS_OF
from tests.support.fuzzing import assert_finite, damage_bytes, damage_json, damage_message, fuzz
from tests.support.samples import SAMPLES


def damaged_record(rng, event):
    event, kind = deepcopy(event), rng.random()
    if kind < 0.7:
        for _ in range(rng.choice((1, 1, 2))):
            damage_message(rng, event)
    value = event.SerializeToString(deterministic=True)
    if rng.random() < 0.4:
        tree = json.loads(
            json.dumps(MessageToDict(event, preserving_proto_field_name=True), sort_keys=True)
        )
        if 0.7 < kind < 0.9:
            damage_json(rng, tree)
        value = json.dumps(tree).encode()
    if rng.random() < 0.1:
        value = b"\0\0\0\0\7\0" + value  # as a Schema Registry's client sends it
    return damage_bytes(rng, value) if kind > 0.85 else value


def stored(booking):
    trade = next_state(UNKNOWN, booking)
    assert StoredTrade.unpack(trade.pack()) == trade
    return trade


def calculate(admission, trades, quotes):
    market = Market(AS_OF, admission.currency)
    market.update(quotes)
    trades = trades | valued_by_id(trades, market, admission.regime)
    book = LiveBook(admission.regime.on(market))
    book.set_rates(market.rates())
    for trade in trades.values():
        book.apply(contributions(StoredTrade.unpack(trade.pack()).amounts.items()))
    assert_finite([book.capital()])


@pytest.fixture(params=SAMPLES)
def sample(request):
    return SAMPLES[request.param]


def test_trades(sample):
    admission = Admission(sample.rules, sample.currency, sample.method)
    events, quotes = list(trade_events(sample.book())), sample.book().quotes

    def attempt(rng):
        value = damaged_record(rng, rng.choice(events))
        try:
            booking = admission.admit(decode_trade(value), set())
        except BadInput:
            if marked := salvage(value):
                stored(marked)
            raise
        calculate(admission, {"T": stored(booking)}, quotes)

    assert fuzz(15 if sample.method == "ima" else 40, attempt).keys() == {"result", "refusal"}


def test_quotes(sample):
    admission, book = Admission(sample.rules, sample.currency, sample.method), sample.book()
    trades = {e.trade_id: stored(admission.admit(e, set())) for e in trade_events(book)}
    quotes = book.quotes or SAMPLES["instruments"].book().quotes

    def attempt(rng):
        value = damaged_record(rng, write_quote(rng.choice(quotes)))
        quote = admission.admit_quote(decode_quote(value))
        assert unpack_quote(pack_quote(quote)) == quote
        calculate(admission, trades, [*quotes, quote])

    assert fuzz(2 if sample.method == "ima" else 4, attempt).total()
