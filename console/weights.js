// One slider for each text field.

import { byId, el, fill } from "./dom.js";
import { percent } from "./format.js";
import { adjust, go, query } from "./query.js";

let builtFor = null;
let sliders = [];

function slider(schema, { name }, index) {
  const id = `weight-${index}`;
  const oninput = () => adjust({ weights: schema.positions(query.weights).set(name, input.valueAsNumber) });
  const input = el("input", { id, type: "range", min: 0, max: 100, oninput });
  const output = el("output", { for: id, "aria-hidden": "true" });
  const label = el("label", { for: id, title: name }, el("span.swatch", {}), name);
  return { name, input, output, row: el("div.slider", { "--color": schema.color(name) }, label, output, input) };
}

// The stylesheet colours the track up to --filled.
export function setSlider(input, value) {
  input.value = value;
  input.style.setProperty("--filled", (input.value - input.min) / (input.max - input.min || 1));
}

export function showWeights(schema) {
  if (builtFor !== schema) {
    builtFor = schema;
    sliders = schema.text.map((field, index) => slider(schema, field, index));
    fill(byId("sliders"), sliders.map(({ row }) => row));
  }
  const positions = schema.positions(query.weights);
  const weights = query.weights.size || !schema.defaultWeights.size ? positions : schema.defaultWeights;
  const sum = [...weights.values()].reduce((a, b) => a + b, 0);
  for (const { name, input, output } of sliders) {
    setSlider(input, positions.get(name));
    output.value = percent(sum ? (weights.get(name) ?? 0) / sum : 0);
    input.setAttribute("aria-valuetext", output.value);
  }
  byId("weights-reset").hidden = query.weights.size === 0;
}

byId("weights-reset").addEventListener("click", () => {
  go({ weights: new Map() });
  sliders[0]?.input.focus();
});
