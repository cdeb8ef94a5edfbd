"""Stored trades and nets as tables, for recomputation. Each has a net's `key`, and `micros`."""

from collections.abc import Iterable, Mapping

import polars as pl

from frtb_capital.snapshot import CONTRIBUTIONS, NET_KEY, sum_nets
from frtb_state.records import FIELD_END, LINE_END
from frtb_state.shard import ShardState

_LINE = pl.col("line")
_ROWS_AT_ONCE = 5_000  # a row is a whole trade, so the default leaves all the work to one core


def amounts_frame(packed: Iterable[str]) -> pl.LazyFrame:
    """The lines of several packed amounts, each with the `number` of its text."""
    # Not the CSV reader: it would guess at a first name that looks like a compressed file.
    texts = pl.Series("line", list(packed), pl.String).to_frame().lazy().with_row_index("number")
    lines = texts.with_columns(_LINE.str.split(LINE_END)).explode("line").filter(_LINE != "")
    return lines.with_columns(key=_LINE.str.strip_chars_end("-0123456789")).select(
        "number",
        pl.col("key").str.strip_suffix(FIELD_END),
        micros=_LINE.str.strip_prefix(pl.col("key")).cast(pl.Int128),
    )


def summed(amounts: pl.LazyFrame) -> pl.DataFrame:
    """One row for each net that is not zero."""
    sums = amounts.group_by("key").agg(pl.col("micros").sum())
    with pl.Config(streaming_chunk_size=_ROWS_AT_ONCE):
        return sums.filter(pl.col("micros") != 0).collect(engine="streaming")


def nets_frame(nets: Mapping[str, str]) -> pl.DataFrame:
    """A net that is not a number is null."""
    keys, texts = (pl.Series(list(each), dtype=pl.String) for each in (nets, nets.values()))
    return pl.DataFrame({"key": keys, "micros": texts.cast(pl.Int128, strict=False)})


def nets_of(states: Iterable[ShardState]) -> pl.DataFrame:
    """Summed over the shards, with their factors."""
    schema = dict.fromkeys(("key", "micros"), pl.String)
    holding = [state for state in states if state.net_keys]
    tables = [pl.LazyFrame([s.net_keys, s.net_micros], schema, orient="col") for s in holding]
    nets = with_factors(pl.concat(tables or [pl.LazyFrame(schema=schema)]))
    return sum_nets(nets) if len(holding) > 1 else nets


def with_factors(amounts: pl.LazyFrame) -> pl.DataFrame:
    """With each key as its portfolio and the fields of its risk factor."""
    fields = pl.col("key").str.split_exact(FIELD_END, len(NET_KEY) - 1)
    table = amounts.with_columns(fields.struct.rename_fields(NET_KEY)).unnest("key")
    return table.cast(CONTRIBUTIONS).collect(engine="streaming")


def with_keys(contributions: pl.DataFrame) -> pl.DataFrame:
    key = pl.concat_str(pl.col(NET_KEY).cast(pl.String), separator=FIELD_END)
    return contributions.with_columns(key=key).drop(NET_KEY)
