// Signs in, follows the figures, and connects again whenever that ends.

import { call } from "./api.js";
import { keepBaseline } from "./baseline.js";
import { book } from "./book.js";
import { rootsOf, showCaller, signIn } from "./caller.js";
import { SILENCE_MS, follow } from "./feed.js";
import { place } from "./place.js";
import { showStatus } from "./status.js";
import { showSummary } from "./summary.js";
import { showTabs } from "./tabs.js";
import { showTree } from "./tree.js";

const RETRY_MS = 1_000;
const TICK_MS = 1_000; // for the views that ask, rather than being told

function show() {
  showStatus();
  showTree();
  showSummary();
  showTabs();
}

/** Never returns: it throws when the connection ends. */
async function watch() {
  const caller = await call("WhoAmI", {}, AbortSignal.timeout(SILENCE_MS));
  const roots = rootsOf(caller);
  const leaving = new AbortController();
  const silent = new Set(roots); // the figures are shown only once every root has given its own
  const early = [];

  function onMessage(root, message) {
    if (!silent.size) return book.push(message);
    early.push(message);
    if (message.nodes) silent.delete(root);
    if (!silent.size) book.open(early);
  }

  showCaller(caller);
  try {
    await Promise.all(roots.map((root) => follow(root, onMessage, leaving.signal)));
  } finally {
    leaving.abort();
  }
}

book.onChange(show);
place.onChange(show);
setInterval(showTabs, TICK_MS);
keepBaseline();

while (true) {
  const failure = await watch().catch((error) => error);
  book.lose(failure.message);
  if (["UNAUTHENTICATED", "PERMISSION_DENIED"].includes(failure.code)) {
    signIn(failure);
    break;
  }
  await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
}
