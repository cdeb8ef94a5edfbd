// Numbers, times and the regulation's names, as the page writes them.

const numbers = (options) => {
  const { format } = new Intl.NumberFormat("en-US", { signDisplay: "negative", ...options });
  return (value) => format(value).replace("-", "−");
};

export const whole = numbers({ maximumFractionDigits: 0 });
export const exact = numbers({ minimumFractionDigits: 2, maximumFractionDigits: 2 });
export const signed = numbers({ maximumFractionDigits: 0, signDisplay: "exceptZero" });
export const percent = numbers({ style: "percent" });
export const signedPercent = numbers({
  style: "percent",
  minimumFractionDigits: 1,
  signDisplay: "exceptZero",
});

export const counted = (count, one, many = `${one}s`) =>
  `${whole(count)} ${Number(count) === 1 ? one : many}`;

export const clock = (time) => new Date(time).toLocaleTimeString("en-GB");

export const moment = (time) =>
  new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "medium" });

export const day = (isoDate) =>
  new Date(isoDate).toLocaleDateString("en-GB", { dateStyle: "medium", timeZone: "UTC" });

/** "OUTCOME_NO_LIMIT" without its prefix is "no limit". */
export const words = (constant, prefix = "") =>
  constant.slice(prefix.length).replaceAll("_", " ").toLowerCase();

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

const CLASS_NAMES = new Map([
  ["GIRR", "Interest rates"],
  ["IR", "Interest rates"],
  ["CSR_NS", "Credit spread"],
  ["CSR_SNC", "Credit spread, securitised"],
  ["CSR_SC", "Credit spread, CTP"],
  ["EQ", "Equity"],
  ["COMM", "Commodity"],
  ["FX", "Foreign exchange"],
  ["DRC_NS", "Default"],
  ["DRC_SNC", "Default, securitised"],
  ["DRC_SC", "Default, CTP"],
  ["RRAO", "Residual risk"],
]);

export const className = (code) => CLASS_NAMES.get(code) ?? code;

export const limitOn = (limit) => (limit.risk_class ? className(limit.risk_class) : "Total");

export function bucketName({ measure, bucket }) {
  const isTheOnlyMeasure = measure === "DEFAULT" || measure === "RESIDUAL";
  const name = /^\d+$/.test(bucket) ? `bucket ${bucket}` : bucket;
  return sentence(joined(!isTheOnlyMeasure && words(measure), name));
}

/** What tells a risk factor from the others of its bucket. */
export function factorName({ name, point, basis, quality, end_date, bucket }) {
  const tenor = /^[\d.]+$/.test(point) ? `${point}y` : point;
  return joined(name, tenor, basis, quality, end_date) || bucket;
}

export const joined = (...parts) => parts.filter(Boolean).join(" · ");
