"""Market files: one datum a row, as in fx,EURUSD,,1.08."""

from frtb_capital import BadField, FxRate
from frtb_capital.fx import parse_quote
from frtb_formats.faults import Findings
from frtb_formats.layout import Layout, Table

MARKET = Layout(
    kind="market",
    columns={name: (name,) for name in ("type", "name", "tenor", "value")},
    telling=("type", "name", "value"),
    numbers=("value",),
    labels=("tenor",),
)


def read_market(table: Table, findings: Findings) -> list[FxRate]:
    rates = []
    for line, *cells in table.rows.select("line", *MARKET.columns).iter_rows():
        try:
            rates.append(parse_quote(*cells))
        except BadField as fault:
            findings.refuse(table, line, fault)
    return rates
