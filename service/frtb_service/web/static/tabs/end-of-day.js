// Reconciliations and their breaks, the closes, and the reports.

import { call, download } from "../api.js";
import { book } from "../book.js";
import { action, field, select } from "../controls.js";
import { h } from "../dom.js";
import { counted, day, moment } from "../format.js";
import { fullName } from "../paths.js";
import { place } from "../place.js";
import { Query } from "../query.js";
import { amount, card, chip, left, note, right, table, verdict } from "../widgets.js";

const POLL_MS = 10_000;
const RECONCILIATIONS = 5;

const breaks = h("div", { ariaLive: "polite" });
const journal = new Query("GetJournal", ({ entries }) =>
  table(JOURNAL_COLUMNS, entries.toReversed(), "Nothing has been reconciled yet."),
);

const JOURNAL_COLUMNS = [
  left("When", (entry) => moment(entry.time)),
  left("By", (entry) => entry.author),
  left("Found", ({ text }) => [!text.endsWith(": 0 breaks") && chip("bad", "Breaks"), text]),
];

const BREAK_COLUMNS = [
  left("Kind", (each) => each.kind),
  left("Portfolio", (each) => fullName(each.portfolio)),
  left("Item", (each) => each.item),
  right("Recomputed", (each) => each.recomputed),
  right("Found", (each) => each.found),
];

async function reconcile() {
  const found = await call("Reconcile", { author: "dashboard" });
  const compared = `${counted(found.trades, "trade")} and ${counted(found.nodes, "node")}`;
  journal.refresh();
  if (!found.breaks.length) return verdict("good", "No breaks", `${compared} agree.`);
  return [
    verdict("bad", counted(found.break_count, "break"), "Mend them with frtb reconcile --repair."),
    table(BREAK_COLUMNS, found.breaks),
  ];
}

const downloadProblem = h("div");
const form = select({}, [
  ["", "Workbook with every sheet"],
  ["c91", "COREP C 91.00, CSV"],
  ["mr1", "Pillar 3 MR1, CSV"],
  ["desks", "Capital by desk, CSV"],
  ["detail", "Capital by bucket, CSV"],
]);

function downloadButton(label, close, properties) {
  function save() {
    const [sheet, { portfolio }] = [form.value, place];
    const parts = [sheet || "report", fullName(portfolio), close || `${book.coverage.as_of}-live`];
    const name = parts.join("-").replace(/[^\p{L}\p{N}-]+/gu, "-");
    return download("report", { portfolio, close, sheet }, `${name}.${sheet ? "csv" : "xlsx"}`);
  }
  return action(label, downloadProblem, save, properties);
}

const closes = new Query("ListCloses", (answer) => [
  answer.faults.map((fault) => h("p.error", fault)),
  table(CLOSE_COLUMNS, answer.closes.toReversed(), "No day has been closed yet. Run frtb close."),
]);

const CLOSE_COLUMNS = [
  left("Close", ({ as_of, version, hash }) =>
    h("span", { title: hash }, day(as_of), version > 1 && `, version ${version}`),
  ),
  right("The firm’s capital", (close) => close.trades > 0 && amount(close.total)),
  left("Closed by", (close) => close.closed_by),
  left("Signed by", (close) => close.signed_by || chip("warn", "Unsigned")),
  left("", ({ status, accepted_breaks }) => [
    status && status !== "ok" && chip("warn", status),
    accepted_breaks > 0 && chip("bad", counted(accepted_breaks, "accepted break")),
  ]),
  right("", ({ name }) => downloadButton("Download", name, { name, className: "small" })),
];

export default {
  id: "end-of-day",
  title: "End of day",
  content: [
    card("Reconciliation", action("Reconcile now", breaks, reconcile), breaks, journal.element),
    card(
      "Closes and reports",
      note("A report covers the chosen portfolio"),
      h("div.actions", field("Report", form), downloadButton("Download the live figures", "")),
      downloadProblem,
      closes.element,
    ),
  ],
  update() {
    const version = Math.floor(Date.now() / POLL_MS);
    journal.update({ action: "reconcile", last: RECONCILIATIONS }, version);
    closes.update({}, version);
  },
};
