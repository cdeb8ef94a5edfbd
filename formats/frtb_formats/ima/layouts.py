"""The columns of each."""

from frtb_capital import BadInput
from frtb_formats.layout import Layout, Table
from frtb_formats.sides import SIDE_COLUMNS

SHOCKS = Layout(
    kind="scenario",
    columns={
        **{name: (name,) for name in ("period", "scenario", "type", "name", "tenor")},
        "shock": ("shock", "change", "value"),  # with `value`, it must not pass for a market file
    },
    telling=("scenario", "shock"),
    numbers=("shock",),
    labels=("tenor",),
    dates=("scenario",),
)
VECTORS = Layout(
    kind="P&L",
    columns={
        **SIDE_COLUMNS,
        **{name: (name,) for name in ("data_set", "risk_class", "currency", "factor", "scenario")},
        "horizon": ("horizon", "liquidity_horizon"),
        "pnl": ("pnl", "P&L"),
    },
    telling=("scenario", "pnl"),
    numbers=("pnl",),
    labels=("horizon",),
    dates=("scenario",),
    distinct=("trade_id",),
)
DAILY = Layout(
    kind="daily P&L",
    columns={
        "desk": ("desk", "portfolio", "Portfolio ID"),
        "date": ("date",),
        "actual": ("actual", "APL"),
        "hypothetical": ("hypothetical", "HPL"),
        "risk_theoretical": ("risk_theoretical", "RTPL"),
        "var_99": ("var_99",),
        "var_975": ("var_975",),
    },
    telling=("date", "hypothetical"),
    numbers=("actual", "hypothetical", "risk_theoretical", "var_99", "var_975"),
    dates=("date",),
)


def require_columns(table: Table, *optional: str) -> None:
    for name, (header, *_) in table.layout.columns.items():
        if name not in table.headers and name not in optional:
            kind = table.layout.kind
            raise BadInput(f"{table.source} is a {kind} file, and has no {header} column. Add it.")
