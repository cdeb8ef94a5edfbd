"""Every gRPC call, on a real server."""

from copy import deepcopy
from importlib import import_module
from pkgutil import iter_modules

import grpc
from google.protobuf.message_factory import GetMessageClass

from frtb_api import BadInput, v1
from frtb_api.calls import CHANNEL_OPTIONS
from frtb_streams.book_events import quote_batches, trade_events
from tests.support.fuzzing import assert_finite, damage_bytes, damage_message, fuzz
from tests.support.processes import DEADLINE_S
from tests.support.samples import SAMPLES
from tests.support.servers import Server

METHODS = [
    method
    for module in iter_modules(v1.__path__)
    if module.name.endswith("_pb2")
    for service in import_module(f"frtb_api.v1.{module.name}").DESCRIPTOR.services_by_name.values()
    for method in service.methods
]
REFUSALS = {"INVALID_ARGUMENT", "NOT_FOUND", "RESOURCE_EXHAUSTED"}
WHOLE_BOOK = {"Reconcile", "Repair", "Compare", "Sync", "CloseDay", "Restate", "Diff", "Explain"}
CRIF = SAMPLES["sensitivities"].paths[0]
SOUND = {  # by a field's name
    **dict.fromkeys(("author", "caller", "set_by", "signer"), "desk head"),
    **dict.fromkeys(("reason", "comment", "accept"), "a test"),
    **dict.fromkeys(("close", "start"), "2026-12-21"),
    "portfolio": "London",
    "scope": {"portfolio": "London"},
    "expires": "2027-01-04",
    "expires_at": {"seconds": 2**32},
    "before": {"seconds": 1},
    "part": {"name": "book.csv", "content": CRIF.read_bytes()},
}


def sound_request(rng, method, trades, quotes):
    kind, name = method.input_type, f"id-{rng.randrange(20)}"
    events = {"trades": [rng.choice(trades)], "market": [rng.choice(quotes)]}
    candidate = rng.choice(
        [
            *({field: value} for field, value in events.items()),
            {"moves": [{"trade_id": rng.choice(trades).trade_id, "portfolio": "Paris"}]},
            {"rules": '{"base": "bcbs"}'},
        ]
    )
    amount = "1000" if method.name == "Adjust" else 1e6
    own = {"candidates": [candidate], "check_id": name, "id": name, "amount": amount}
    fields = SOUND | events | own
    return GetMessageClass(kind)(
        **{k: deepcopy(v) for k, v in fields.items() if k in kind.fields_by_name}
    )


def test_requests(launcher):
    server = Server(launcher)
    books = SAMPLES["instruments"].book(), SAMPLES["sensitivities"].book()
    trades = [event for book in books for event in trade_events(book)]
    quotes = [quote for batch in quote_batches(books[0]) for quote in batch]
    server.client.publish([*quotes, *trades])
    server.client.close_day(author="closer")
    weights = [
        1 if method.name in WHOLE_BOOK else 20 if method.name in ("Publish", "Check") else 5
        for method in METHODS
    ]

    def attempt(rng):
        [method] = rng.choices(METHODS, weights)
        request = sound_request(rng, method, trades, quotes)
        for _ in range(rng.choice((1, 1, 2))):
            damage_message(rng, request)
        if "at_least" in request.DESCRIPTOR.fields_by_name:
            request.ClearField("at_least")  # it would wait, as it is asked to
        elif rng.random() < 0.1:
            request = damage_bytes(rng, request.SerializeToString(deterministic=True))
        content = request if isinstance(request, bytes) else request.SerializeToString()
        call = channel.stream_stream(f"/{method.containing_service.full_name}/{method.name}")
        answers = call(iter([content]), timeout=DEADLINE_S)
        try:
            next(answers)
        except grpc.RpcError as error:
            if error.code().name in REFUSALS:
                raise BadInput(error.details()) from None
            failures.setdefault(
                (method.name, error.details()[:30]), f"{request!r:.600} {error.details()}"
            )
        finally:
            answers.cancel()

    failures = {}
    with grpc.insecure_channel(server.address, CHANNEL_OPTIONS) as channel:
        outcomes = fuzz(120, attempt)

    assert not failures, "\n".join(f"{name}: {text}" for (name, _), text in failures.items())
    assert min(outcomes["result"], outcomes["refusal"]) > outcomes.total() / 5
    assert "Traceback" not in server.process.stderr, server.process.stderr
    assert_finite(server.client.capital().nodes.values())
    assert not server.client.reconcile().breaks
