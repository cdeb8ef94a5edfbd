// A node's capital through the day. Plotly reads markup in its labels, so it is given no name.

import { h } from "./dom.js";

const LIMIT_SHOWN_WITHIN = 0.25; // of the capital; a far limit would flatten the line
const LEAST_SPAN_MS = 60_000;
const LEAST_SHARE = 0.005; // of the capital, each way, so that a cent does not look like a cliff

let library = null;

function loadLibrary() {
  library ??= new Promise((resolve, reject) => {
    const script = h("script", { src: "plotly.js", onload: () => resolve(window.Plotly) });
    script.onerror = () => {
      library = null;
      reject(new Error("The chart could not be loaded."));
    };
    document.head.append(script);
  });
  return library;
}

const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);

/** Each point has a `time`, a `total` and `isSound`. The user's zoom lasts as long as the `key`. */
export async function drawChart(element, { key, points, close, limit }) {
  const Plotly = await loadLibrary();
  if (!element.offsetParent) return;
  const { time: now, total: latest } = points.at(-1);
  const isNear = Math.abs(limit - latest) <= LIMIT_SHOWN_WITHIN * latest || latest > limit;
  const levels = [
    close > 0 && { y: close, text: "Close", color: colour("muted") },
    isNear && { y: limit, text: "Limit", color: colour("bad") },
  ].filter(Boolean);
  const axis = { gridcolor: colour("line"), zeroline: false, automargin: true };
  const layout = {
    uirevision: key,
    width: element.clientWidth,
    height: element.clientHeight,
    margin: { t: 12, r: 44, b: 28, l: 12 },
    font: { family: colour("font"), size: 12, color: colour("muted") },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    showlegend: false,
    hovermode: "x",
    hoverlabel: { bgcolor: colour("text"), font: { color: colour("surface") } },
    xaxis: { ...axis, type: "date", showgrid: false, nticks: 7, tickformat: "%H:%M:%S" },
    yaxis: { ...axis, fixedrange: true, nticks: 6, tickformat: ",.0f", ticklabelstandoff: 8 },
    shapes: levels.map(rule),
    annotations: levels.map(ruleLabel),
  };
  const doubtful = points.filter((point) => !point.isSound);
  const margin = Math.max(latest * LEAST_SHARE, 10);
  const corners = [
    { time: new Date(now - LEAST_SPAN_MS), total: Math.max(0, latest - margin) },
    { time: now, total: latest + margin },
  ];
  const traces = [
    { ...trace(corners, dots("accent")), opacity: 0 },
    trace(points, { mode: "lines", line: { shape: "hv", width: 2, color: colour("accent") } }, ""),
    trace(points.slice(-1), dots("accent")),
    trace(doubtful, dots("amber"), " (incomplete or not current)"),
  ];
  await Plotly.react(element, traces, layout, { displayModeBar: false, showTips: false });
}

/** Without a remark, even a blank one, it does not answer to the mouse. */
const trace = (points, look, remark = null) => ({
  x: points.map((point) => point.time),
  y: points.map((point) => point.total),
  ...(remark === null
    ? { hoverinfo: "skip" }
    : { hovertemplate: `%{y:,.0f}${remark}<extra></extra>` }),
  ...look,
});

const dots = (tone) => ({ mode: "markers", marker: { size: 7, color: colour(tone) } });

const rule = ({ y, color }) => ({
  type: "line",
  xref: "paper",
  x0: 0,
  x1: 1,
  y0: y,
  y1: y,
  line: { width: 1, dash: "4px,4px", color },
});

const ruleLabel = ({ y, text, color }) => ({
  text,
  xref: "paper",
  x: 1,
  xanchor: "left",
  xshift: 4,
  y,
  showarrow: false,
  font: { size: 11, color },
});
