// What has been learned about the slurry and the cloth.

import { bar } from "../draw/bar.js";
import { estimate, facts, heading } from "../draw/marks.js";
import { html } from "../lib/dom.js";

const CAUSES = {
  none: "The filter performs as its leaf test did.",
  slurry: "The slurry has changed since the leaf test.",
  cloth: "The cloth has changed since the leaf test.",
  both: "Both the slurry and the cloth have changed since the leaf test.",
  unresolved:
    "Something has changed. Slurry and cloth look alike at one speed, so running at another would tell them apart.",
  unobserved: "Nothing measures the cake, so a change of slurry or cloth would go unseen.",
};

export function diagnosisPanel({ outputs, limits }) {
  const estimated = (label, value, rest) => bar({ label, value, isEstimate: true, ...rest });
  return [
    heading("Slurry and cloth"),
    html("p.finding", CAUSES[outputs.change_cause] ?? "Not known at present."),
    html(
      "div.bars",
      estimated("Slurry against leaf test", outputs.slurry_change, { unit: "×", scale: [0, 3] }),
      estimated("Lost to blinding", outputs.cloth_blinding_pct, {
        unit: "%",
        scale: [0, 50],
        band: limits.blinding,
      }),
    ),
    facts(
      ["Cake resistance", estimate(outputs.cake_resistance_m_kg, "m/kg")],
      ["Cloth resistance", estimate(outputs.cloth_resistance_1_m, "1/m")],
    ),
  ];
}
