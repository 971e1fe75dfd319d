// Trends from an hour to a month. The chart library is large, so it loads when first needed.

import { choices } from "../draw/marks.js";
import { VIEWS, trendFigure } from "../draw/trend-figure.js";
import { byId, html, render } from "../lib/dom.js";
import { redraw } from "../lib/link.js";
import { filterPath, latestOnly } from "../lib/server.js";
import { DAY, HOUR, pacer } from "../lib/time.js";
import { sentence, system } from "../lib/units.js";

const SPANS = [[HOUR, "1 h"], [8 * HOUR, "8 h"], [DAY, "Day"], [7 * DAY, "Week"], [30 * DAY, "Month"]];
const chosen = { view: "Cake", span: HOUR };
const isDue = pacer();
const getTrend = latestOnly();
let library;
let shown; // the filter whose chart is up

export function showTrends(filter, now) {
  const choose = (what) => (value) => {
    chosen[what] = value;
    redraw();
  };
  render(
    byId("trend-choices"),
    html("h2", "Trends"),
    choices("Trend", Object.keys(VIEWS).map((view) => [view, view]), chosen.view, choose("view")),
    choices("Period", SPANS, chosen.span, choose("span")),
  );
  if (shown !== filter.name) say("Loading…");
  const key = [filter.name, chosen.view, chosen.span, system()].join();
  if (isDue(key, chosen.span > HOUR ? 30 : 10)) {
    draw(filter, [now - chosen.span, now]).catch((error) => say(error.message));
  }
}

async function draw({ name, limits }, period) {
  library ??= loadLibrary();
  await library;
  const answer = await getTrend(filterPath(name, "trend"), { start: period[0], end: period[1] });
  if (answer === null) return;
  if (answer.error) throw new Error(answer.error);
  const { data, layout } = trendFigure(chosen.view, answer.data, limits, period);
  shown = name;
  say("");
  await Plotly.react(byId("trend-chart"), data, layout, { displayModeBar: false, responsive: true });
}

/** Words in place of the chart, so that one filter's trend never stands under another's name. */
function say(words) {
  render(byId("trend-note"), sentence(words));
  byId("trend-note").hidden = !words;
  byId("trend-chart").classList.toggle("blank", Boolean(words));
}

function loadLibrary() {
  return new Promise((onload, reject) => {
    const onerror = () => {
      library = null;
      reject(new Error("The chart library could not be loaded."));
    };
    document.head.append(html("script", { src: "page/static/plotly.min.js", onload, onerror }));
  });
}
