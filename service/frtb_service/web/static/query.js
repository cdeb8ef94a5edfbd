// Keeps a part of the page in step with a call, without crowding the server.

import { call } from "./api.js";
import { book } from "./book.js";
import { h, redraw } from "./dom.js";
import { errorNote } from "./widgets.js";

const REST_MS = 2_000;
const REST_PER_MS_SPENT = 10; // a slow answer is asked for less often

export class Query {
  element = h("div.answer");
  answeredAt = null;
  #name;
  #draw;
  #restMs;
  #request = "";
  #version;
  #answer = null;
  #isWaiting = false;
  #restsUntil = 0;
  #lastSpent = 0;

  /** `draw` turns an answer into the element's content. */
  constructor(name, draw, restMs = REST_MS) {
    this.#restMs = restMs;
    this.#name = name;
    this.#draw = draw;
  }

  /** Asks at once for a new request. For a new `version` of the same one, it first rests. */
  update(request, version = "") {
    const text = JSON.stringify([request, book.connections]);
    if (text !== this.#request) {
      this.#request = text;
      this.#answer = null;
      redraw(this.element, h("p.empty", "Loading…"));
    } else if (version === this.#version || performance.now() < this.#restsUntil) {
      return;
    }
    if (this.#isWaiting) return;
    this.#version = version;
    this.#ask();
  }

  /** Asks again now, after something that is known to change the answer. */
  refresh() {
    this.#version = null;
    this.#restsUntil = 0;
    if (this.#request && !this.#isWaiting) this.#ask();
  }

  redraw() {
    if (this.#answer) redraw(this.element, this.#draw(this.#answer));
  }

  async #ask() {
    const [asked, started] = [this.#request, performance.now()];
    this.#isWaiting = true;
    const answer = await call(this.#name, JSON.parse(asked)[0]).catch((failure) => failure);
    this.#isWaiting = false;
    if (asked !== this.#request) return this.#ask();

    const spent = performance.now() - started;
    const earned = Math.min(spent, this.#lastSpent) * REST_PER_MS_SPENT; // once may be chance
    this.#lastSpent = spent;
    this.#restsUntil = performance.now() + Math.max(this.#restMs, earned);
    this.#answer = answer instanceof Error ? null : answer;
    this.answeredAt = new Date();
    if (this.#answer) return this.redraw();
    if (answer.code === "UNAVAILABLE") this.#version = null;
    const isRefusal = answer.code === "PERMISSION_DENIED";
    redraw(this.element, isRefusal ? h("p.empty", answer.message) : errorNote(answer));
  }
}
