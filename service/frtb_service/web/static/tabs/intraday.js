// The chart's points: the server's history, and then each figure that the page has seen.

import { call } from "../api.js";
import { book } from "../book.js";
import { drawChart } from "../chart.js";
import { fill, h } from "../dom.js";
import { errorNote } from "../widgets.js";

const DAY_MS = 24 * 3600 * 1000;
const STEP_MS = 1_000;
const QUIET_STEP_MS = 5_000;
const SEEN_MAX = 1_800; // then the server's sparser history takes their place

const canvas = h("div.chart", { role: "img", ariaLabel: "Capital through the day" });
const problem = h("div");
let series = null;

export const intraday = [canvas, problem];

export function updateIntraday(node) {
  const key = `${node.path} ${book.connections} ${book.coverage.as_of}`;
  if (series?.key !== key || series.seen.length > SEEN_MAX) series = startSeries(key, node.path);

  const isSound = !node.gaps && !["stale", "behind"].includes(book.doubt?.state);
  const [now, last] = [{ time: new Date(), total: node.total, isSound }, series.seen.at(-1)];
  if (last && now.time - last.time < (last.total === now.total ? QUIET_STEP_MS : STEP_MS)) return;
  series.seen.push(now);
  draw(series, node);
}

function startSeries(key, portfolio) {
  const since = new Date(Date.now() - DAY_MS).toISOString();
  const history = call("GetHistory", { portfolio, since }).then(({ points }) =>
    points
      .filter((point) => point.as_of === book.coverage.as_of)
      .map(({ time, total, status }) => ({
        time: new Date(time),
        total,
        isSound: !/incomplete|stale|behind/.test(status),
      })),
  );
  return { key, history, seen: [] };
}

async function draw(own, node) {
  try {
    const history = (await own.history).filter((point) => point.time < own.seen[0].time);
    if (own !== series) return;
    await drawChart(canvas, {
      key: own.key,
      points: [...history, ...own.seen],
      close: book.baseline?.close && book.startOf(node.path),
      limit: node.limits.find((use) => !use.limit.risk_class)?.in_force,
    });
    fill(problem);
  } catch (failure) {
    if (own !== series) return;
    fill(problem, errorNote(failure));
    setTimeout(() => own === series && (series = null), QUIET_STEP_MS);
  }
}
