// The chosen portfolio and tab. They live in the address, so that a link to them can be sent.

import { book } from "./book.js";

const listeners = [];
const read = () => new URLSearchParams(location.hash.slice(1));
const tell = () => listeners.forEach((listener) => listener());

addEventListener("hashchange", tell);

export const place = {
  get portfolio() {
    return read().get("portfolio") ?? book.childrenOf()[0];
  },

  get tab() {
    return read().get("tab");
  },

  go(changes) {
    const hash = new URLSearchParams({ ...Object.fromEntries(read()), ...changes });
    history.replaceState(null, "", `#${hash.toString().replaceAll("%2F", "/")}`);
    tell();
  },

  onChange(listener) {
    listeners.push(listener);
  },
};
