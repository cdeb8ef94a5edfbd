// What the page knows: each node's latest figure, and how far it can be relied on.

import { counted, whole } from "./format.js";
import { FIRM, isWithin, parentOf } from "./paths.js";

const BREACH_EVENTS_KEPT = 100;
const byName = new Intl.Collator("en", { numeric: true }).compare;

export const isBreach = (use) => use.state === "LIMIT_STATE_BREACH";

const SEVERITY = ["LIMIT_STATE_BREACH", "LIMIT_STATE_WARNING", "LIMIT_STATE_OK"];

export const worstFirst = (a, b) => SEVERITY.indexOf(a.state) - SEVERITY.indexOf(b.state);

export const tightestLimit = (node) =>
  node.limits.toSorted((a, b) => worstFirst(a, b) || b.utilisation - a.utilisation)[0];

class Book {
  nodes = new Map(); // by path: { path, total, trades, gaps, limits }
  coverage = null;
  breachEvents = []; // since the page opened, the newest first
  baseline = null; // what the change is measured from: { totals, close } or { totals, since }
  lost = ""; // why there is no connection
  heardAt = null;
  connections = 0;
  #children = null;
  #listeners = [];

  onChange(listener) {
    this.#listeners.push(listener);
  }

  /** Starts afresh, from the first message of each watched portfolio. */
  open(messages) {
    this.nodes.clear();
    this.#children = null;
    this.connections += 1;
    this.lost = "";
    for (const message of messages) this.#merge(message);
    this.#changed();
  }

  push(message) {
    this.#merge(message);
    if (message.nodes) this.#changed();
  }

  lose(reason) {
    this.lost = reason;
    this.#changed();
  }

  measureFrom(baseline) {
    this.baseline = baseline;
    this.#changed();
  }

  /** A node that was not there at the start has risen from nothing. */
  startOf(path) {
    return this.baseline ? (this.baseline.totals.get(path) ?? 0) : null;
  }

  changeOf(node) {
    return this.baseline ? node.total - this.startOf(node.path) : null;
  }

  /** Without a path, the nodes at the top. */
  childrenOf(path = null) {
    this.#children ??= Map.groupBy([...this.nodes.keys()].sort(byName), (each) =>
      each !== FIRM && this.nodes.has(parentOf(each)) ? parentOf(each) : null,
    );
    return this.#children.get(path) ?? [];
  }

  limitsWithin(root) {
    return [...this.nodes.values()].flatMap((node) =>
      isWithin(node.path, root) ? node.limits : [],
    );
  }

  /** The gravest reason not to take the figures as current, if there is one. */
  get doubt() {
    const { stale, behind, repricing, to_reprice } = this.coverage ?? {};
    if (this.lost) return { state: "disconnected", reason: this.lost };
    if (stale) return { state: "stale", reason: stale };
    if (behind > 0) return { state: "behind", reason: `${counted(behind, "event")} to go` };
    if (repricing) return { state: "repricing", reason: `${whole(to_reprice)} to go` };
    return null;
  }

  #merge({ coverage, nodes = [], breach_events = [] }) {
    this.heardAt = new Date();
    this.coverage = coverage ?? this.coverage;
    this.breachEvents = [...breach_events.toReversed(), ...this.breachEvents];
    this.breachEvents.splice(BREACH_EVENTS_KEPT);
    for (const node of nodes) {
      if (!this.nodes.has(node.path)) this.#children = null;
      this.nodes.set(node.path, node);
    }
  }

  #changed() {
    for (const listener of this.#listeners) listener();
  }
}

export const book = new Book();
