"""What the store relies on in redis-py. An upgrade that changes any of it fails here."""

import asyncio
from contextlib import aclosing

import pytest

from frtb_state import StoreUnavailable
from frtb_state import nodes as nodes_module
from frtb_state.nodes import Nodes
from tests.support.processes import DEADLINE_S
from tests.support.proxy import Proxy
from tests.support.redis import RedisServer


@pytest.fixture
def redis(launcher):
    return RedisServer(launcher)


@pytest.fixture
def proxy(redis):
    with Proxy(redis.address) as proxy:
        yield proxy


def with_nodes(url, scenario):
    async def main():
        async with aclosing(await Nodes.find(url)) as nodes:
            await scenario(nodes)

    asyncio.run(main())


async def ask(nodes, *command, in_transaction=False):
    async with nodes.call("key") as redis:
        if in_transaction:
            return (await redis.pipeline(transaction=True).execute_command(*command).execute())[0]
        return await redis.execute_command(*command)


@pytest.mark.parametrize("in_transaction", [False, True])
def test_no_command_is_sent_again_whatever_the_url_says(redis, proxy, in_transaction):
    async def scenario(nodes):
        proxy.drop_reply(b"counter")
        with pytest.raises(StoreUnavailable):
            await ask(nodes, "INCR", "counter", in_transaction=in_transaction)

    with_nodes(f"redis://{proxy.address}?retry_on_timeout=true", scenario)
    assert redis.admin.get("counter") == "1"


@pytest.mark.parametrize("in_transaction", [False, True])
def test_the_late_reply_to_a_cancelled_call_reaches_no_other(proxy, in_transaction):
    async def scenario(nodes):
        trap = proxy.hold_reply(b"first")
        first = asyncio.create_task(ask(nodes, "ECHO", "first", in_transaction=in_transaction))
        assert await asyncio.to_thread(trap.sprung.wait, DEADLINE_S)
        first.cancel()
        await asyncio.wait([first])

        asyncio.get_running_loop().call_later(0.05, trap.released.set)
        assert await ask(nodes, "ECHO", "second") == "second"
        assert first.cancelled()

    with_nodes(f"redis://{proxy.address}", scenario)


def test_after_a_refusal_an_open_connection_is_not_used_again(launcher, redis, proxy):
    """To redis-py it is sound, so it would stay with a primary that has become a replica."""
    new = RedisServer(launcher)

    async def scenario(nodes):
        redis.admin.replicaof("127.0.0.1", new.port)
        proxy.restore(new.address)
        with pytest.raises(StoreUnavailable, match="read only replica"):
            await ask(nodes, "INCR", "counter")
        assert await ask(nodes, "INCR", "counter") == 1

    with_nodes(f"redis://{proxy.address}", scenario)


def test_a_burst_beyond_the_pool_waits_and_cancelled_calls_give_their_room_back(redis, monkeypatch):
    monkeypatch.setitem(nodes_module._FIXED, "max_connections", 3)

    async def scenario(nodes):
        for turns in range(12):  # so that they are cancelled at each stage of a call
            given_up = [asyncio.create_task(ask(nodes, "BLPOP", "none", 0)) for _ in range(5)]
            for _ in range(turns):
                await asyncio.sleep(0)
            for call in given_up:
                call.cancel()
            await asyncio.wait(given_up)
        words = list(map(str, range(50)))
        assert await asyncio.gather(*(ask(nodes, "ECHO", word) for word in words)) == words

    with_nodes(redis.url, scenario)
