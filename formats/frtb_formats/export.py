"""Figures as CSV and JSON."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import fields, is_dataclass
from datetime import date
from decimal import Decimal
from math import isfinite
from typing import Any

from frtb_capital import ByScenario, Charge, Coverage, Figures
from frtb_capital.limits import LimitUse

NODE_COLUMNS = (
    "portfolio", "sbm_low", "sbm_medium", "sbm_high", "drc", "rrao", "total",
    "scenario", "trades", "status", "currency", "as_of", "rules",
    "limit", "limit_on", "utilisation", "limit_state", "method", "notes",
)  # fmt: skip
BUCKET_COLUMNS = (
    "portfolio", "risk_class", "measure", "bucket", "low", "medium", "high", "status",
    "method", "notes",
)  # fmt: skip

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(cell: str) -> str:
    """A spreadsheet would run a name such as =1+1."""
    return "'" + cell if cell.startswith(FORMULA_STARTS) else cell


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(rows)
    return out.getvalue()


def node_columns(figures: Figures) -> list[str]:
    """Those of every method, and then the method's own."""
    return [*NODE_COLUMNS, *(name.lower() for name in figures.part_names)]


def node_values(figures: Figures) -> list[list[object]]:
    """One row a node, under `node_columns`."""
    coverage, names = figures.coverage, figures.part_names
    return [
        [
            path,
            *map(float, [*node.sbm, node.drc, node.rrao, node.total]),
            node.scenario,
            node.trades,
            figures.status(path),
            coverage.currency,
            coverage.as_of,
            coverage.rules,
            *_limit_values(figures.most_used_limit(path)),
            *_method_values(coverage),
            *(float(dict(node.parts).get(name, 0)) for name in names),
        ]
        for path, node in sorted(figures.nodes.items())
    ]


def bucket_values(figures: Figures) -> list[list[object]]:
    """Under `BUCKET_COLUMNS`: each charge, with no bucket, and then its buckets."""
    return [
        [
            path,
            charge.risk_class,
            charge.measure,
            bucket,
            *map(float, capital),
            figures.status(path),
            *_method_values(figures.coverage),
        ]
        for path, node in sorted(figures.nodes.items())
        for charge in node.charges
        for bucket, capital, _ in [(None, charge.capital, None), *charge.buckets]
    ]


def node_rows(figures: Figures) -> list[list[object]]:
    return _as_cells(node_values(figures))


def bucket_rows(figures: Figures) -> list[list[object]]:
    return _as_cells(bucket_values(figures))


def coverage_json(coverage: Coverage) -> dict[str, Any]:
    covered: dict[str, Any] = {
        "rules": coverage.rules,
        "currency": coverage.currency,
        "as_of": coverage.as_of.isoformat(),
        "method": coverage.method,
        "notes": coverage.notes,
    }
    if coverage.position is not None:
        covered |= {
            "position": {"trades": coverage.position.trades, "market": coverage.position.market},
            "behind": coverage.behind,
            "stale": coverage.stale,
            "repricing": coverage.repricing,
            "to_reprice": coverage.to_reprice,
            "dead_letters": coverage.dead_letters,
        }
    return covered


def figures_json(figures: Figures) -> dict[str, Any]:
    nodes = [
        {
            "portfolio": path,
            **_scenarios(node.sbm, "sbm_"),
            "drc": node.drc,
            "rrao": node.rrao,
            "total": node.total,
            "parts": dict(node.parts),
            "scenario": node.scenario,
            "trades": node.trades,
            "status": figures.status(path),
            "skipped_trades": node.skipped_trades,
            "missing_rates": node.missing_rates,
            "unpriced_trades": node.unpriced_trades,
            "missing_data": node.missing_data,
            "charges": [_charge_json(charge) for charge in node.charges],
        }
        for path, node in sorted(figures.nodes.items())
    ]
    limits = record_json({"limits": figures.limits, "breach_events": figures.breach_events})
    shown = {name: each for name, each in limits.items() if each}
    return {**coverage_json(figures.coverage), "nodes": nodes, **shown}


def fields_of(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record)}


def record_json(value: Any) -> Any:
    """An answer with its fields' own names. What it covers is spread among them, as for figures."""
    if is_dataclass(value):
        value = fields_of(value)
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    match value:
        case {"coverage": coverage, **rest}:
            return {**coverage_json(coverage), **record_json(rest)}
        case dict():
            return {name: record_json(each) for name, each in value.items()}
        case tuple() | list():
            return list(map(record_json, value))
        case date():
            return value.isoformat()
        case Decimal():
            return f"{value:f}"
        case float() if not isfinite(value):
            return None
    return value


def csv_cell(value: object) -> object:
    match value:
        case str():
            return as_text(value)
        case float():
            return f"{value:z.4f}"  # so that rounding adds nothing to a comparison made to the cent
        case date() | Decimal():
            return record_json(value)
    return value


def _as_cells(rows: Iterable[Sequence[object]]) -> list[list[object]]:
    return [["" if value is None else csv_cell(value) for value in row] for row in rows]


def _method_values(coverage: Coverage) -> list[str]:
    return [coverage.method, "; ".join(coverage.notes)]


def _limit_values(use: LimitUse | None) -> list[object]:
    if use is None:
        return [None] * 4
    return [use.in_force, use.limit.risk_class or "total", use.utilisation, str(use.state)]


def _charge_json(charge: Charge) -> dict[str, Any]:
    return {
        "risk_class": charge.risk_class,
        "measure": charge.measure,
        **_scenarios(charge.capital),
        "floored": charge.floored,
        "buckets": [
            {"bucket": bucket, **_scenarios(capital), **_scenarios(net, "net_")}
            for bucket, capital, net in charge.buckets
        ],
    }


def _scenarios(amounts: ByScenario, prefix: str = "") -> dict[str, float]:
    return {prefix + scenario: amount for scenario, amount in amounts._asdict().items()}
