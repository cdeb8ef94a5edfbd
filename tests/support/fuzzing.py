"""Seeded damage to good input. The only outcomes that pass are a result and a clear refusal.

FUZZ_TIMES multiplies the number of cases, and FUZZ_SEED picks others.
"""

import math
import os
import traceback
from collections import Counter
from collections.abc import Callable, Iterable
from random import Random

from google.protobuf.descriptor import FieldDescriptor as Field

from frtb_capital import BadInput, NodeCapital

TIMES = float(os.environ.get("FUZZ_TIMES", "1"))
SEED = os.environ.get("FUZZ_SEED", "1")

NUMBERS = (
    *("0", "-0", "-1", "1", "0.5", "2", "100", "1e-300", "1e-12", "-1e19", "9.9e19", "1e20"),
    *("1e999", "nan", "inf", "-inf", "1,5", "1.2.3", "(5)", "5%", "0x10", "1_0", "\u0661", "\xb2"),
    *("9" * 19, "9" * 5_000, "-0.999999", "1e6", "0Y", "1D", "99Y", "999999Y", "-1Y", "1Yx1Y"),
)
DATES = (
    *("0001-01-01", "1900-01-01", "9999-12-31", "2199-12-31", "2026-02-30", "2026-12-21"),
    *("2026-12-22", "2026-12-20", "21/12/2026", "46000", "2026-12-21T25:00", "2126-12-21"),
    *("0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59-14:00", "2026-12-21T10:00:00Z"),
)
NAMES = (
    *("", " ", "/", "a//b", "a/" * 17, "../..", "{a}:b", "{}", "%s", "a\nb", "a\r", "\x00", "\t"),
    *("\x1b[2J", "\x1e", "\x1f", "\x1d", "\x85", "\u2028", "\ufeff", '"', "'", "\\", "=1+1", "*"),
    *("\u6771\u4eac", "\u0130\xdf", "x" * 501, "\xe9" * 9_000, "USD", "XXX", "true", "null", "a|b"),
)
TEXTS = *NUMBERS, *DATES, *NAMES
JSON_VALUES = (
    *(None, True, 0, -1, 1, 2, 0.5, -0.5, 1e-300, 1e308, 10**30, 2**64, math.nan, math.inf),
    *([], {}, [[]], [None], [0], [1, 1], {"": 0}, {"a": {"b": 1}}, "\ud800"),
)
_DOUBLES = 0, -1, 0.5, 1e-300, 1e19, 1e308, math.nan, math.inf, -math.inf
_MESSAGE_MAX = 8_000


def fuzz(cases: int, attempt: Callable[[Random], object]) -> Counter[str]:
    """Each case has a seed of its own, so that one can be run again alone."""
    outcomes, failures = Counter(), {}
    for number in range(int(cases * TIMES)):
        try:
            attempt(Random(seed := f"{SEED}-{number}"))
            outcomes["result"] += 1
        except BadInput as refusal:
            outcomes["refusal"] += 1
            if not is_clear(str(refusal)):
                failures.setdefault(str(refusal)[:12], f"case {seed}: unclear: {refusal!r:.400}")
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a Rust panic is no Exception
            frames = traceback.extract_tb(error.__traceback__)
            ours = [frame for frame in frames if "/frtb_" in frame.filename][-3:] or frames[-1:]
            where = "".join(traceback.format_list(ours))
            failures.setdefault(where, f"case {seed}: {error!r:.400}\n{where}")
    assert not failures, "\n".join(failures.values())
    return outcomes


def is_clear(message: str) -> bool:
    return 15 < len(message) < _MESSAGE_MAX and message.replace("\n", "").isprintable()


def assert_finite(nodes: Iterable[NodeCapital]) -> None:
    for node in nodes:
        assert all(map(math.isfinite, (node.total, *node.sbm, node.drc, node.rrao))), node.portfolio


def text_like(rng: Random, text: str, others: Iterable[str] = ()) -> str:
    """Most often of the same kind, so that it gets past the first check."""
    pools = [TEXTS, [*others] or TEXTS, [text + rng.choice(TEXTS), text[:-1], "-" + text]]
    if text[-1:].isdigit() or text[:1].isdigit():
        pools += [DATES if text.count("-") == 2 else NUMBERS] * 3
    return rng.choice(rng.choice(pools))


def damage_bytes(rng: Random, content: bytes) -> bytes:
    for _ in range(rng.choice((1, 1, 2, 8))):
        at, size = rng.randrange(len(content) + 1), rng.choice((1, 1, 4, 40))
        other = rng.randrange(len(content) + 1)
        new = rng.choice((b"", rng.randbytes(size), b"\xff" * size, content[other : other + size]))
        rest = rng.choice(
            [content[at + len(new) :]] * 6 + [content[at + size :], content[at:], b""]
        )
        content = content[:at] + new + rest
    return content


def damage_rows(rng: Random, rows: list[list[str]]) -> None:
    for _ in range(rng.choice((1, 1, 2))):
        row = rng.choice(rows)
        filled = [n for n, cell in enumerate(row) if cell or rng.random() < 0.1] or [0]
        column, kind = rng.choice(filled), rng.random()
        if kind < 0.85 and row:
            above = (other[column] for other in rows if column < len(other))
            row[column] = text_like(rng, row[column], above)
        elif kind < 0.9:
            rows.insert(rng.randrange(len(rows)), list(row))
        elif kind < 0.95:
            del rows[rng.randrange(len(rows)) + 1 :]
        else:
            for each in rows:
                del each[column : column + 1]


def damage_json(rng: Random, tree: dict) -> None:
    """In place, at one entry."""
    node, key = tree, rng.choice(list(tree))
    while isinstance(node[key], dict | list) and node[key] and rng.random() < 0.9:
        node = node[key]
        key = rng.choice(list(node)) if isinstance(node, dict) else rng.randrange(len(node))
    kind = rng.random()
    if kind < 0.12:
        del node[key]
    elif kind < 0.24 and isinstance(node, dict):
        node[text_like(rng, key)] = node.pop(key) if kind < 0.18 else node[key]
    elif isinstance(node[key], str) and kind < 0.8:
        node[key] = text_like(rng, node[key])
    else:
        node[key] = rng.choice(JSON_VALUES)


def damage_message(rng: Random, message) -> None:
    """In place, at one field, most often one that is set."""
    is_set = [field for field, _ in message.ListFields()]
    if not (fields := is_set * 4 + list(message.DESCRIPTOR.fields)):
        return
    field = rng.choice(fields + [each for each in is_set if each.message_type] * 8)
    value = getattr(message, field.name)
    if rng.random() < 0.05:
        message.ClearField(field.name)
    elif field.message_type and field.message_type.GetOptions().map_entry:
        keys, values = field.message_type.fields
        known = sorted(value) if rng.random() < 0.9 else []
        key = rng.choice(known or [_scalar(rng, keys, "")])
        value[key] = _scalar(rng, values, value[key])
    elif field.message_type and field.is_repeated:
        damage_message(rng, rng.choice(value) if value and rng.random() < 0.95 else value.add())
    elif field.message_type:
        damage_message(rng, value)
    elif field.is_repeated:
        at = rng.randrange(len(value) + 1)
        value[at : at + 1] = [_scalar(rng, field, "1")]
    else:
        setattr(message, field.name, _scalar(rng, field, value))


def _scalar(rng: Random, field: Field, old: object) -> object:
    match field.type:
        case Field.TYPE_STRING:
            return text_like(rng, old)
        case Field.TYPE_BYTES:
            return damage_bytes(rng, old)
        case Field.TYPE_BOOL:
            return not old
        case Field.TYPE_DOUBLE:
            return rng.choice(_DOUBLES)
        case Field.TYPE_UINT32:
            return rng.choice((0, 1, 2**31, 2**32 - 1))
        case Field.TYPE_UINT64:
            return rng.choice((0, 1, 2**63, 2**64 - 1))
        case Field.TYPE_INT64:
            return rng.choice((0, -1, 2**37, 2**63 - 1, -(2**63)))
    return rng.choice((0, -1, 99, 2**31 - 1))
