// The small signs that every panel shares. Each has a shape or a word as well as a colour.

import { html, svg } from "../lib/dom.js";
import { figure, symbol } from "../lib/units.js";

const ALARM_SHAPES = {
  high: ["M2 2h20v20H2z", "1", 17],
  medium: ["M12 1 24 22H0z", "2", 19.5],
  low: ["M12 0 24 12 12 24 0 12z", "3", 16.5],
};

export function alarmMark(priority) {
  const [d, rank, y] = ALARM_SHAPES[priority];
  const label = { viewBox: "0 0 24 24", role: "img", "aria-label": `${priority} priority` };
  return svg(`svg.mark.${priority}`, label, svg("path", { d }), svg("text", { x: 12, y }, rank));
}

const VERDICT_STROKES = {
  up: "M12 18V6M7 11l5-5 5 5",
  down: "M12 6v12M7 13l5 5 5-5",
  keep: "M7 12.5l3.5 3.5L17 8.5",
  idle: "M9.5 8v8M14.5 8v8",
  bad: "M8 8l8 8M16 8l-8 8",
};

export const verdictMark = (kind) =>
  svg(
    `svg.sign.${kind}`,
    { viewBox: "0 0 24 24", "aria-hidden": "true" },
    svg("circle", { cx: 12, cy: 12, r: 11 }),
    svg("path", { d: VERDICT_STROKES[kind] }),
  );

export const badData = (words = "Bad") => html("span.bad-data", words);
export const warning = (words) => html("span.warning", words);
const unknown = () => html("span.unknown", { title: "Not known" }, "—");

/** A number with its unit. */
export function quantity(value, unit) {
  if (value == null) return unknown();
  return html(
    "span.quantity",
    figure(value, unit),
    symbol(unit) && html("small", ` ${symbol(unit)}`),
  );
}

/** A number that the model worked out, which must never pass for a measurement. */
export function estimate(value, unit) {
  if (value == null) return unknown();
  return html("span.estimate", { title: "Estimated" }, html("small", "≈ "), quantity(value, unit));
}

/** Buttons of which one is pressed. */
export function choices(label, options, chosen, choose) {
  const button = ([value, words]) =>
    html(
      "button",
      { type: "button", "aria-pressed": String(value === chosen), onclick: () => choose(value) },
      words,
    );
  return html("div.choices", { role: "group", "aria-label": label }, options.map(button));
}

/** A panel's title, and what stands beside it. */
export const heading = (title, ...beside) => html("header", html("h2", title), beside);

/** Labelled values, from [label, value] pairs. */
export const facts = (...pairs) =>
  html(
    "dl.facts",
    pairs
      .filter(Boolean)
      .map(([label, value]) => html("div", html("dt", label), html("dd", value))),
  );

/** A table from its column names and its rows. */
export const table = (columns, rows) =>
  html(
    "table",
    html(
      "thead",
      html(
        "tr",
        columns.map((name) => html("th", { scope: "col" }, name)),
      ),
    ),
    html("tbody", rows),
  );
