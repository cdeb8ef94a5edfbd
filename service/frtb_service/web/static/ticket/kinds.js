// The common instruments, each with the terms that it needs and an example of each. A list is a
// choice. The examples can be priced with examples/market.csv.

const side = ["pay", "receive"];
const option = ["call", "put"];
const life = { start: "2027-01-20", maturity: "2032-01-20" };
const rates = { currency: "EUR", notional: "25m" };
const index = "EURIBOR 6M";
const pair = { underlying: "GBPUSD", notional: "5m", strike: "1.27" };
const share = { underlying: "Larkspur Software", currency: "USD", quantity: "10,000" };
const credit = { underlying: "Acme Steel", currency: "USD", notional: "5m" };
const oil = { underlying: "WTI", currency: "USD", quantity: "25,000" };
const expiry = "2027-12-17";

export const KINDS = {
  fx_forward: ["FX forward", { ...pair, maturity: expiry }],
  fx_option: ["FX option", { ...pair, underlying: "USDJPY", strike: "152", option, expiry }],
  swap: ["Interest rate swap", { ...rates, side, rate: "2.6%", index, ...life }],
  overnight_swap: ["Overnight swap", { ...rates, side, rate: "2.4%", ...life }],
  swaption: [
    "Swaption",
    {
      ...rates,
      option: ["payer", "receiver"],
      strike: "3%",
      index,
      expiry,
      maturity: "2037-12-21",
    },
  ],
  cap: ["Cap", { ...rates, strike: "3%", index, ...life }],
  fixed_bond: ["Fixed bond", { ...credit, rate: "5.5%", ...life, start: "2026-01-20" }],
  cds: ["Credit default swap", { ...credit, side: ["buy", "sell"], rate: "100bp", ...life }],
  share: ["Share", share],
  equity_option: ["Equity option", { ...share, option, strike: "150", expiry }],
  commodity_future: ["Commodity future", { ...oil, expiry }],
  commodity_option: ["Commodity option", { ...oil, option, strike: "75", expiry }],
};
