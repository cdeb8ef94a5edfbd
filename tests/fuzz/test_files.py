"""Files of each kind, in each container, rule files and closes."""

import csv
import gzip
import io
import json
import shutil
from hashlib import sha256
from zipfile import ZipFile

import polars as pl
import pytest
import xlsxwriter

from frtb_capital import parse_rules
from frtb_formats.book import read_book
from frtb_formats.close.folder import MANIFEST, CloseFolder
from frtb_formats.close.manifest import hash_of
from tests.support.books import AS_OF
from tests.support.fuzzing import assert_finite, damage_bytes, damage_json, damage_rows, fuzz
from tests.support.processes import ROOT
from tests.support.samples import SAMPLES

CLOSE = ROOT / "tests" / "stored" / "format-2" / "closes" / "2026-12-21-v1"


def rows_in(path):
    return list(csv.reader(io.StringIO(path.read_text("utf-8"))))


def as_csv(rows, delimiter=","):
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(rows)
    return text.getvalue().encode()


def as_xlsx(rows):
    how = {"in_memory": True, "strings_to_numbers": True, "nan_inf_to_errors": True}
    with xlsxwriter.Workbook(content := io.BytesIO(), how) as workbook:
        sheet = workbook.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return content.getvalue()


def as_parquet(rows):
    pl.read_csv(as_csv(rows), try_parse_dates=True).write_parquet(content := io.BytesIO())
    return content.getvalue()


def damage_member(rng, packed):
    """Inside the archive, whose checksums then hold."""
    with ZipFile(io.BytesIO(packed)) as old, ZipFile(content := io.BytesIO(), "w") as new:
        damaged = rng.choice([name for name in old.namelist() if "heet" in name or "book" in name])
        for name in old.namelist():
            new.writestr(
                name, damage_bytes(rng, old.read(name)) if name == damaged else old.read(name)
            )
    return content.getvalue()


CONTAINERS = {
    "csv": lambda rng, rows: damage_bytes(rng, as_csv(rows, rng.choice(",;\t|"))),
    "utf-16": lambda rng, rows: damage_bytes(rng, as_csv(rows).decode().encode("utf-16")),
    "gzip": lambda rng, rows: damage_bytes(rng, gzip.compress(as_csv(rows), mtime=0)),
    "xlsx": lambda rng, rows: rng.choice([damage_bytes, damage_member])(rng, as_xlsx(rows)),
    "parquet": lambda rng, rows: damage_bytes(rng, as_parquet(rows)),
}


def calculate(sample, paths, rules=None, skip_bad=False):
    rules = rules or sample.rules
    book = read_book(paths, rules, sample.currency, method=sample.method, skip_bad=skip_bad)
    assert_finite(book.capital(book.as_of or AS_OF, skip_bad).nodes.values())


@pytest.mark.parametrize("name", SAMPLES)
def test_cells(name, tmp_path):
    sample = SAMPLES[name]

    def attempt(rng):
        paths, damaged = sample.paths, tmp_path / "damaged"
        rows = rows_in(paths[at := rng.randrange(len(paths))])
        damage_rows(rng, rows)
        damaged.write_bytes(
            as_xlsx(rows) if len(rows) < 99 and rng.random() < 0.1 else as_csv(rows)
        )
        calculate(sample, [*paths[:at], damaged, *paths[at + 1 :]], skip_bad=rng.random() < 0.5)

    assert fuzz(1 if sample.method == "ima" else 3, attempt).total()


@pytest.mark.parametrize("container", CONTAINERS)
def test_containers(container, tmp_path):
    sample, damaged = SAMPLES["sensitivities"], tmp_path / "damaged"
    rows = rows_in(sample.paths[0])

    def attempt(rng):
        damaged.write_bytes(CONTAINERS[container](rng, rows))
        calculate(sample, [damaged], skip_bad=rng.random() < 0.5)

    assert fuzz(8, attempt)["refusal"]


def test_rule_files():
    samples = [sample for sample in SAMPLES.values() if sample.method != "ima"]

    def attempt(rng):
        sample = rng.choice(samples)
        tree = sample.rules.model_dump(mode="json")
        damage_json(rng, tree)
        text = json.dumps(
            tree | {"base": sample.rules_name} if rng.random() < 0.2 else tree
        ).encode()
        rules = parse_rules(damage_bytes(rng, text) if rng.random() < 0.1 else text, "rules.json")
        calculate(sample, sample.paths, rules)

    assert fuzz(10, attempt).keys() == {"result", "refusal"}


def reseal(folder, name, manifest):
    """As someone would who had edited the close on purpose."""
    if name != MANIFEST:
        manifest["files"][name] = sha256((folder / name).read_bytes()).hexdigest()
    (folder / "signature.json").unlink()
    (folder / MANIFEST).write_text(json.dumps(manifest | {"hash": hash_of(manifest)}))


def test_closes(tmp_path):
    def attempt(rng):
        shutil.rmtree(folder := tmp_path / "close", ignore_errors=True)
        shutil.copytree(CLOSE, folder)
        manifest = json.loads((folder / MANIFEST).read_text())
        file, kind = rng.choice(sorted(folder.iterdir())), rng.random()
        if kind < 0.1:
            file.unlink()
        elif kind < 0.4:
            damage_json(rng, manifest)
            reseal(folder, MANIFEST, manifest)
        elif kind < 0.6 and file.suffix == ".parquet":
            table = pl.read_parquet(file)
            column = pl.col(rng.choice(table.columns))
            edits = table.drop(column), table.with_columns(column.is_null())
            rng.choice(edits).write_parquet(file)
            reseal(folder, file.name, manifest)
        else:
            file.write_bytes(damage_bytes(rng, file.read_bytes()))
        close = CloseFolder(folder)
        assert_finite(close.figures_with("London").nodes.values())
        book = read_book([folder], close.rules())
        assert_finite(book.capital(book.as_of).nodes.values())

    assert fuzz(10, attempt)["refusal"]
