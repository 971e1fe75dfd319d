// Lines of the journal.

import { html } from "../lib/dom.js";
import { when } from "../lib/time.js";
import { sentence } from "../lib/units.js";

const KINDS = { advice: "Advice", action: "Action", alarm: "Alarm", system: "Advisor" };

/** `answer` is the daemon's, or absent while it is awaited. */
export function eventList(answer, now, { named, most }) {
  if (!answer) return html("p.quiet", "Loading…");
  if (answer.error) return html("p.problem", sentence(answer.error));
  if (answer.data.events.length === 0)
    return html("p.quiet", "Nothing was recorded in this period.");
  const row = ({ time, filter, kind, text, user, note, details }) =>
    html(
      "tr",
      { "data-kind": kind },
      html("td.time", when(time, now)),
      named && html("td.name", filter ?? "Plant"),
      html("td.kind", KINDS[kind]),
      html(
        "td",
        sentence(text),
        details?.taken && ` Taken at ${when(Date.parse(details.taken) / 1000, now)}.`,
        note && html("q", html("bdi", note)),
        user && html("small", html("bdi", user)),
      ),
    );
  return html("table.events", html("tbody", answer.data.events.slice(0, most).map(row)));
}
