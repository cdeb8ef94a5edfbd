"""The snapshot's own grouping, beside a dictionary."""

from collections import Counter
from datetime import date
from random import Random

import polars as pl
import pytest

from frtb_capital import StandardisedApproach, built_in_rules, grouping, stacks
from frtb_capital.snapshot import snapshot_capital
from frtb_formats.book import read_book
from tests.support.processes import ROOT


@pytest.mark.parametrize("rows", [0, 1, 2, 50, 5_000])
@pytest.mark.parametrize("values", [1, 3, 400])  # with 400, many groups must share a slot
def test_groups_sum_exactly_on_both_sides_of_64_bits(rows, values, monkeypatch):
    monkeypatch.setattr(grouping, "_SLICE_ROWS", 256)
    draw = Random(rows + values)
    keys = [tuple(f"k{draw.randrange(values)}" for _ in range(3)) for _ in range(rows)]
    sizes = 1, 2**32 - 1, 2**32, 2**63 - 1, 2**63, 10**26 - 1
    amounts = [draw.choice((-1, 1)) * draw.choice(sizes) for _ in keys]
    expected = Counter()
    for key, amount in zip(keys, amounts, strict=True):
        expected[key] += amount

    frame = pl.DataFrame(keys, schema=dict.fromkeys("abc", pl.Categorical), orient="row")
    groups = grouping.groups_of(frame)
    sums = groups.sums(pl.Series(amounts, dtype=pl.Int128))
    assert groups.keys[groups.number].rows() == keys
    assert sorted(zip(groups.keys.rows(), sums, strict=True)) == sorted(expected.items())


def test_capital_is_the_same_however_the_nodes_are_stacked(monkeypatch):
    rules = built_in_rules()
    amounts = read_book([ROOT / "examples/book.csv"], rules).contributions
    method = StandardisedApproach(rules, "USD", date(2026, 12, 21))
    together = snapshot_capital(amounts, method)
    monkeypatch.setattr(stacks, "_STACK_CELLS", 1)
    alone = snapshot_capital(amounts, method)
    for path, node in together.items():
        assert alone[path].total == pytest.approx(node.total, rel=1e-13)
        assert [len(c.buckets) for c in alone[path].charges] == [
            len(c.buckets) for c in node.charges
        ]


def test_rows_stay_apart_when_their_codes_fill_several_words():
    draw = Random(1)
    wide, signs = (0, 1, 2**31, 2**32 - 1), (-1, 0, 1)
    keys = [(*(draw.choice(wide) for _ in range(5)), draw.choice(signs)) for _ in range(5_000)]
    schema = {**dict.fromkeys("abcde", pl.UInt32), "sign": pl.Int8}
    groups = grouping.groups_of(pl.DataFrame(keys, schema=schema, orient="row"))
    assert groups.keys[groups.number].rows() == keys
    assert len(groups.keys) == len(set(keys))
