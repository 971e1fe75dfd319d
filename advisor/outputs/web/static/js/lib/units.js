// Metric or US units. The daemon speaks in the metric ones, which name the quantities here.

const scale = (symbol, decimals, factor = 1, offset = 0) => ({ symbol, decimals, factor, offset });

const UNITS = {
  "": { metric: scale("", 2) },
  "%": { metric: scale("%", 1) },
  "×": { metric: scale("×", 2) },
  s: { metric: scale("s", 2) },
  rpm: { metric: scale("rpm") },
  mm: { metric: scale("mm", 1), us: scale("in", 2, 1 / 25.4) },
  m: { metric: scale("m", 2), us: scale("in", 1, 1 / 0.0254) },
  kPa: { metric: scale("kPa", 0), us: scale("psi", 1, 1 / 6.894757) },
  bar: { metric: scale("bar", 2), us: scale("psi", 1, 100 / 6.894757) },
  vacuum: { metric: scale("kPa", 1), us: scale("inHg", 1, 1 / 3.386389) },
  t: { metric: scale("t"), us: scale("ST", undefined, 1 / 0.90718474) },
  "t/h": { metric: scale("t/h"), us: scale("ST/h", undefined, 1 / 0.90718474) },
  "m3/h": { metric: scale("m³/h"), us: scale("gpm", undefined, 1000 / 3.785411784 / 60) },
  "m3/t": { metric: scale("m³/t"), us: scale("ft³/ST", undefined, 0.90718474 / 0.3048 ** 3) },
  "kg/m3": { metric: scale("kg/m³", 0), us: scale("lb/ft³", 1, 0.3048 ** 3 / 0.45359237) },
  "m/kg": { metric: scale("m/kg"), us: scale("ft/lb", undefined, 0.45359237 / 0.3048) },
  "1/m": { metric: scale("1/m"), us: scale("1/ft", undefined, 0.3048) },
  K: { metric: scale("°C", 1, 1, -273.15), us: scale("°F", 1, 1.8, -459.67) },
};

const STORED_AS = "filter-advisor.units";
let chosen = "metric";
try {
  if (localStorage.getItem(STORED_AS) === "us") chosen = "us";
} catch {
  // A locked-down browser has no storage, and starts in metric units.
}

export const system = () => chosen;

export function chooseSystem(name) {
  chosen = name;
  try {
    localStorage.setItem(STORED_AS, name);
  } catch {
    // The choice then lasts as long as the page.
  }
}

const scaleOf = (unit) => UNITS[unit][chosen] ?? UNITS[unit].metric;

export const symbol = (unit) => scaleOf(unit).symbol;
export const toShown = (value, unit) => value * scaleOf(unit).factor + scaleOf(unit).offset;
export const fromShown = (value, unit) => (value - scaleOf(unit).offset) / scaleOf(unit).factor;

/** The number alone: to the unit's decimals, or else to three significant figures. */
export function figure(value, unit) {
  const shown = toShown(value, unit);
  if (Math.abs(shown) >= 1e7) return shown.toExponential(2).replace("e+", "e");
  const magnitude = Math.floor(Math.log10(Math.abs(Number(shown.toPrecision(3))) || 100));
  const decimals = scaleOf(unit).decimals ?? Math.min(4, Math.max(0, 2 - magnitude));
  return shown.toFixed(decimals).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
}

export const amount = (value, unit) => `${figure(value, unit)} ${symbol(unit)}`.trim();

/** A typed number, with a decimal point or comma, in the daemon's unit. Null if it is not one. */
export function parse(text, unit) {
  const plain = text.trim().replace(",", ".");
  return /^(\d+\.?\d*|\.\d+)$/.test(plain) ? fromShown(Number(plain), unit) : null;
}

const QUANTITY = /(?<![\w.])(\d+(?:\.\d+)?) (mm|m3\/h|m|kPa|bar|t\/h)(?![\w/])/g;

/** One of the advisor's own sentences in the chosen units. Never used on what people typed. */
export function sentence(text) {
  const converted = text.replace(QUANTITY, (written, number, unit, at) => {
    const isVacuum = unit === "kPa" && /vacuum[^.]*$/i.test(text.slice(0, at));
    return chosen === "metric" ? written : amount(Number(number), isVacuum ? "vacuum" : unit);
  });
  return converted.charAt(0).toUpperCase() + converted.slice(1);
}
