"""Time ultibi (from PyPI) on a book from make_book.py; prints one JSON line.

Needs its own environment: see ultibi-requirements.txt.
The CRIF is first rewritten, untimed, into ultibi's own wide layout, so it is timed on
the input that suits it best. Another process does that, so that the peak memory is ultibi's own.
Its FX delta fails on more than one thread, so FX is left out
(in its favour) unless POLARS_MAX_THREADS=1, which gives the whole SBM and DRC figures.
"""

import json
import os
import pickle
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl
import ultibi as ul

TENORS = {
    "0.25": "025Y",
    "0.5": "05Y",
    "1": "1Y",
    "2": "2Y",
    "3": "3Y",
    "5": "5Y",
    "10": "10Y",
    "15": "15Y",
    "20": "20Y",
    "30": "30Y",
}
CLASSES = {
    "GIRR": "GIRR",
    "CSR_NS": "CSR_nonSec",
    "EQ": "Equity",
    "FX": "FX",
    "COMM": "Commodity",
    "DRC": "DRC_nonSec",
}
TYPES = {
    "SPOT": "EqSpot",
    "REPO": "EqRepo",
    "BOND": "Bond",
    "CDS": "CDS",
    "SENIOR": "SeniorUnsecured",
    "EQUITY": "Equity",
}
WHOLE = os.environ.get("POLARS_MAX_THREADS") == "1"
SBM = (
    ["SBM Charge"]
    if WHOLE
    else [
        f"{name} TotalCharge {scenario}"
        for scenario in ("Low", "Medium", "High")
        for name in ("GIRR", "EQ", "Commodity", "CSR nonSec")
    ]
)
c, when, lit = pl.col, pl.when, pl.lit


def total(rows: pl.Expr, sign: int = 1) -> pl.Expr:
    return when(rows.any()).then(c("Amount").filter(rows).sum() * sign)


def widen(path: str) -> pl.DataFrame:
    df = pl.read_csv(path, infer_schema_length=0).with_columns(c("Amount").cast(pl.Float64))
    df = df.filter(~c("RiskType").str.starts_with("RRAO")).with_columns(
        cls=c("RiskType").str.replace("_[A-Z]+$", ""), kind=c("RiskType").str.extract("_([A-Z]+)$")
    )
    girr, fx, vega, curv, drc = (
        c("cls") == "GIRR",
        c("cls") == "FX",
        c("kind") == "VEGA",
        c("kind") == "CURV",
        c("cls") == "DRC",
    )
    pair = when(vega).then(c("Qualifier")).otherwise(c("Qualifier") + "USD")
    df = df.with_columns(
        Book=c("Portfolio ID"),
        TradeId=c("Trade ID"),
        RiskCategory=when(drc)
        .then(lit("DRC"))
        .when(vega)
        .then(lit("Vega"))
        .otherwise(lit("Delta")),
        RiskClass=c("cls").replace(CLASSES),
        RiskFactor=when(girr & (c("kind") == "DELTA"))
        .then(c("Label2"))
        .when(fx)
        .then(pair)
        .otherwise(c("Qualifier")),
        RiskFactorType=when(girr)
        .then(lit("Yield"))
        .when(curv & (c("cls") == "EQ"))
        .then(lit("EqSpot"))
        .otherwise(c("Label2").replace(TYPES, default="")),
        BucketBCBS=when(girr)
        .then(c("Qualifier"))
        .when(fx)
        .then(pair)
        .when(drc)
        .then(lit("Corporates"))
        .otherwise(c("Bucket")),
        CommodityLocation=when(c("cls") == "COMM").then(c("Label2")),
        GirrVegaUnderlyingMaturity=when(girr & vega).then(c("Label2") + "Y"),
        MaturityDate=c("EndDate").fill_null("2030-01-01"),
        CreditQuality=c("CreditQuality").fill_null(""),
    )
    down = c("Label1").str.starts_with("-")
    wide = df.group_by(
        "Book",
        "TradeId",
        "RiskCategory",
        "RiskClass",
        "RiskFactor",
        "RiskFactorType",
        "BucketBCBS",
        "CommodityLocation",
        "GirrVegaUnderlyingMaturity",
        "MaturityDate",
        "CreditQuality",
    ).agg(
        total(drc).alias("GrossJTD"),
        total(curv & ~down, -1).alias("PnL_Up"),
        total(curv & down, -1).alias("PnL_Down"),
        total(~drc & c("Label1").is_null()).alias("SensitivitySpot"),
        *(total(~curv & (c("Label1") == t)).alias(f"Sensitivity_{n}") for t, n in TENORS.items()),
    )
    # ultibi gives no total while a class is empty, and fails on a missing FX spot: pad with zeros.
    sample = wide.filter((c("RiskClass") == "CSR_nonSec") & (c("RiskCategory") == "Delta")).head(1)
    zeros = [
        sample.with_columns(
            pl.col("^Sensitivity.*$").fill_null(0) * 0,
            RiskClass=lit(name),
            RiskCategory=lit(category),
        )
        for name in ("CSR_nonSec", "CSR_Sec_CTP", "CSR_Sec_nonCTP")
        for category in ("Delta", "Vega")
    ]
    wide = pl.concat([wide, *zeros]).with_columns(
        SensitivitySpot=when(c("RiskClass") == "FX")
        .then(c("SensitivitySpot").fill_null(0))
        .otherwise(c("SensitivitySpot"))
    )
    part = c("Book").str.split("/")
    return wide.with_columns(
        Firm=lit("firm"),
        Entity=part.list.get(0),
        Desk=part.list.get(0) + "/" + part.list.get(1),
        COB=lit("2026-12-21"),
        BucketCRR2=c("BucketBCBS"),
        Tranche=lit(""),
        FxCurvDivEligibility=lit(False),
    )


def timed(job: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return job(), time.perf_counter() - start


def rewrite(path: str, folder: str) -> None:
    wide = widen(path)
    wide.write_csv(Path(folder, "wide.csv"))
    Path(folder, "schema").write_bytes(pickle.dumps(wide.schema))


def main(path: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-W", "ignore", __file__, path, folder], check=True)
        schema = pickle.loads(Path(folder, "schema").read_bytes())
        file = Path(folder, "wide.csv")
        frame, read = timed(lambda: pl.read_csv(file, dtypes=schema, rechunk=True))
    data = ul.FRTBDataSet.from_frame(
        frame,
        build_params={"fx_sqrt2_div": "true", "girr_sqrt2_div": "true", "DateFormat": "%Y-%m-%d"},
    )
    _, prepare = timed(data.prepare)

    def capital(level: str) -> pl.DataFrame:
        measures = (*SBM, "DRC nonSec CapitalCharge")
        return data.compute(
            {
                "measures": [[m, "scalar"] for m in measures],
                "groupby": [level],
                "calc_params": {"jurisdiction": "BCBS", "reporting_ccy": "USD"},
            }
        )

    result, firm = timed(lambda: capital("Firm"))  # once: a repeat is answered from its cache
    below = sum(timed(partial(capital, level))[1] for level in ("Entity", "Desk", "Book"))
    print(
        json.dumps(
            {
                "rows": len(frame),
                "read_s": read,
                "prepare_s": prepare,
                "firm_s": firm,
                "file_to_all_nodes_s": read + prepare + firm + below,
                "firm_result": result.row(0)[1:],
                "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
            }
        )
    )


if __name__ == "__main__":
    (main if len(sys.argv) == 2 else rewrite)(*sys.argv[1:])
