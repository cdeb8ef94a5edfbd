// An order as rows of CRIF.

import { book } from "../book.js";
import { field, select } from "../controls.js";
import { fill, h } from "../dom.js";
import { note } from "../widgets.js";
import { filledIn } from "./inputs.js";

const CLASSES = ["FX", "GIRR", "CSR_NS", "CSR_SNC", "CSR_SC", "EQ", "COMM"];
const RISK_TYPES = [
  ...CLASSES.flatMap((name) => [`${name}_DELTA`, `${name}_VEGA`, `${name}_CURV`]),
  ...["DRC_NS", "DRC_SNC", "DRC_SC", "RRAO_1_PERCENT", "RRAO_01_PERCENT"],
];
const COLUMNS = {
  qualifier: "Qualifier",
  bucket: "Bucket",
  label1: "Label 1",
  label2: "Label 2",
  credit_quality: "Rating",
  end_date: "End date",
  amount: "Amount",
  amount_currency: "Currency",
};

const rows = h("div.crif");

function newRow(cells = {}) {
  const type = select({ name: "risk_type" }, RISK_TYPES);
  type.value = cells.risk_type ?? RISK_TYPES[0];
  const inputs = Object.entries(COLUMNS).map(([name, label]) =>
    field(label, h("input", { name, value: cells[name] ?? "" })),
  );
  return h("div", { role: "group" }, field("Risk type", type), inputs);
}

function addRow() {
  rows.appendChild(newRow()).querySelector("select").focus();
}

export function setRow(cells) {
  fill(rows, newRow(cells));
}

/** The row that would put a hedge on, where it is one delta. */
export function rowOfHedge({ factors: [factor], amount }) {
  const { risk_class, measure, bucket, name, point, basis, quality, currency } = factor;
  if (measure !== "DELTA" || !CLASSES.includes(risk_class) || quality) return null;
  const place = {
    FX: { qualifier: bucket },
    GIRR: { qualifier: bucket, label1: point, label2: name },
  }[risk_class] ?? { qualifier: name, bucket, label1: point, label2: basis };
  const size = { amount: amount.toFixed(2), amount_currency: currency };
  return { risk_type: `${risk_class}_DELTA`, ...place, ...size };
}

setRow();

export default {
  title: "Sensitivities",
  content: [
    rows,
    note(
      "As in a CRIF file. A blank currency is the reporting one. ",
      h("button.link", { type: "button", onclick: addRow }, "Add a row"),
    ),
  ],
  async order(trade) {
    const filled = [...rows.children].map(filledIn).filter((row) => Object.keys(row).length > 1);
    const sensitivities = filled.map((row) => ({
      amount_currency: book.coverage.currency,
      ...row,
    }));
    if (!filled.length) throw new Error("Fill in a row, such as FX_DELTA, GBP and 5m.");
    return { trades: [{ ...trade, sensitivities }] };
  },
};
