"""Printing an explanation."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import click

from frtb_api.pretrade import Explanation
from frtb_capital import FIRM, RiskFactor
from frtb_capital.errors import counted
from frtb_capital.hedges import Hedge
from frtb_capital.transfers.decision import Ruling
from frtb_capital.transfers.marks import FROM_BANKING_BOOK
from frtb_service.cli.rows import Change, Percent, echo_json, echo_rows
from frtb_service.cli.show_pretrade import show_coverage
from frtb_service.cli.terminal import printable, warn

_CSV_COLUMNS = ("kind", "name", "allocated", "standalone", "incremental", "amount", "saving")
_CSV_RULINGS = ("counted_in", "reason")  # only where there are transfers


def show_explanation(answer: Explanation, form: str, top: int) -> None:
    if form == "json":
        echo_json(answer)
    elif form == "csv":
        _show_csv(answer)
    else:
        _show_tables(answer, top)
    warn([f"the capital of {answer.portfolio} is incomplete: {answer.gaps}"] if answer.gaps else [])
    show_coverage(answer.coverage, form)


def _show_tables(answer: Explanation, top: int) -> None:
    def table(header: Sequence[str], rows: Sequence[Sequence[object]], others: float = 0) -> None:
        """Each row starts with a name and its allocation."""
        if round(others, 2):
            rows = [*rows, ("all others", others, *[None] * (len(header) - 1))]
        if rows:
            click.echo()
            shares = (
                (name, part, _share(part, answer.capital), *rest) for name, part, *rest in rows
            )
            echo_rows("table", (header[0], "allocated", "share", *header[1:]), shares)

    name = "the firm" if answer.portfolio == FIRM else printable(answer.portfolio)
    click.echo(f"The capital of {name} is {answer.capital:,.2f} {answer.coverage.currency}.")
    table(
        ("portfolio", "standalone", "incremental"),
        [
            (_child(answer, c.portfolio), c.allocated, c.standalone, c.incremental)
            for c in answer.children
        ],
    )
    table(("risk class",), [(each.risk_class, each.allocated) for each in answer.classes])
    buckets = sorted(answer.buckets, key=lambda each: -abs(each.allocated))
    table(
        ("bucket",),
        [(f"{b.risk_class} {b.measure} {b.bucket}", b.allocated) for b in buckets[:top]],
        sum(each.allocated for each in buckets[top:]),
    )
    factors = [(_named(f.factor), f.allocated, f.net, f.factor.currency) for f in answer.factors]
    table(("risk factor", "net", "in"), factors, answer.other_factors)
    if answer.trades:
        trades = [(each.trade_id, each.allocated, each.portfolio) for each in answer.trades]
        table(("trade", "portfolio"), trades, answer.other_trades)
    if answer.hedges:
        click.echo()
        hedges = (
            (_named(_hedge(each)), Change(each.amount), each.factors[0].currency, each.saving)
            for each in answer.hedges
        )
        echo_rows("table", ("hedge, each by itself", "add", "in", "saving"), hedges)
    _show_transfers(answer.transfers, top)
    click.echo()


def _show_transfers(rulings: Sequence[Ruling], top: int) -> None:
    """Those that fail a condition come first."""
    links = [list(own) for _, own in groupby(rulings, key=lambda each: each.link)]
    links.sort(key=lambda own: not own[0].has_failed)
    for own in links[:top]:
        click.echo()
        for each in own:
            click.echo(printable(_ruled(each)))
        for reason in dict.fromkeys(each.reason for each in own):
            click.echo(f"  {printable(reason)}")
        if own[0].kind == FROM_BANKING_BOOK:
            hedged = "counts" if own[0].banking_book_hedged else "does not count"
            click.echo(f"  It {hedged} as a hedge under the banking book's own rules.")
    if others := len(links[top:]):
        click.echo(f"\n{counted(others, 'more transfer')}: raise --top to see them.")


def _ruled(ruling: Ruling) -> str:
    kind = f"hedge of {ruling.hedge_of}" if ruling.hedge_of else ruling.kind
    where = "in" if ruling.counted_in else "out of"
    moved = f", under {ruling.counted_in}" * (ruling.counted_in not in ("", ruling.portfolio))
    return f"{ruling.trade_id} ({kind}, {ruling.portfolio}) is {where} market risk{moved}."


def _show_csv(answer: Explanation) -> None:
    columns = _CSV_COLUMNS + _CSV_RULINGS * bool(answer.transfers)
    rows = [(*row, *[None] * (len(columns) - len(row))) for row in _csv_rows(answer)]
    blank = [None] * len(_CSV_COLUMNS[2:])
    rows += [("transfer", t.trade_id, *blank, t.counted_in, t.reason) for t in answer.transfers]
    echo_rows("csv", columns, rows)


def _csv_rows(answer: Explanation) -> Iterator[tuple[object, ...]]:
    def row(kind: str, name: str, **cells: float) -> tuple[object, ...]:
        return kind, name, *map(cells.get, _CSV_COLUMNS[2:])

    yield row("total", answer.portfolio, allocated=answer.capital)
    for c in answer.children:
        yield "child", c.portfolio, c.allocated, c.standalone, c.incremental, None, None
    for share in answer.classes:
        yield row("class", share.risk_class, allocated=share.allocated)
    for b in answer.buckets:
        yield row("bucket", f"{b.risk_class} {b.measure} {b.bucket}", allocated=b.allocated)
    for factor in answer.factors:
        yield row("factor", str(factor.factor), allocated=factor.allocated, amount=factor.net)
    yield row("factor", "", allocated=answer.other_factors)
    for trade in answer.trades:
        yield row("trade", trade.trade_id, allocated=trade.allocated)
    yield row("trade", "", allocated=answer.other_trades)
    for hedge in answer.hedges:
        yield row("hedge", str(_hedge(hedge)), amount=hedge.amount, saving=hedge.saving)


def _share(part: object, total: float) -> Percent | None:
    return Percent(part / total) if isinstance(part, float) and round(total, 2) else None


def _child(answer: Explanation, path: str) -> str:
    return f"{path} (its own trades)" if path == answer.portfolio else path


def _named(factor: RiskFactor) -> str:
    return str(factor._replace(currency=""))


def _hedge(hedge: Hedge) -> RiskFactor:
    points = " and ".join(factor.point for factor in hedge.factors)
    return hedge.factors[0]._replace(point=points)
