// One record or hit as a list item.

import * as api from "./api.js";
import { el, fill, table } from "./dom.js";
import { addExample } from "./examples.js";
import { equals, inTopic, narrow } from "./filter.js";
import { percent, score } from "./format.js";
import { marked } from "./marks.js";
import { valuesOf } from "./schema.js";

const HEADING_LENGTH = 200;
const LINE_LENGTH = 140;
const PROSE_LENGTH = 180;
const MOST_LINES = 3;
const MOST_TAGS = 6;

const partOf = (hit, name) => hit.explanation?.find(({ field }) => field === name);

function fieldText(schema, hit, record, name, length) {
  const nodes = marked(valuesOf(record, name), partOf(hit, name)?.matches, length);
  return el("span", { "--color": schema.color(name), dir: "auto" }, nodes);
}

// The text fields other than the heading; of many, those that add the most to the score.
function lines(schema, hit) {
  const gain = ({ name }) => partOf(hit, name)?.contribution ?? 0;
  const filled = schema.text.filter((field) => field !== schema.heading && valuesOf(hit, field.name).some(Boolean));
  const best = [...filled].sort((a, b) => gain(b) - gain(a)).slice(0, MOST_LINES);
  return filled
    .filter((field) => best.includes(field))
    .map(({ name, type }) =>
      el(
        type === "names" ? "p.line.names" : "p.line",
        { title: name },
        schema.text.length > MOST_LINES && el("span.label", {}, name),
        fieldText(schema, hit, hit, name, type === "names" ? LINE_LENGTH : PROSE_LENGTH),
      ),
    );
}

function tags(schema, hit) {
  const tag = (label, value, condition) =>
    el(
      "button.tag",
      { type: "button", title: `Filter by ${condition}`, onclick: () => narrow(condition) },
      label && el("span.label", {}, label),
      el("bdi", {}, String(value)),
    );
  const own = schema.filterable.flatMap(({ name }) =>
    valuesOf(hit, name)
      .slice(0, MOST_TAGS / 2)
      .map((value, index) => tag(index === 0 && name, value, equals(name, value))),
  );
  return [own.slice(0, MOST_TAGS), hit.topic > 0 && tag("topic", hit.topic, inTopic(schema, hit.topic))];
}

// What raises the score. A field that lowers it is drawn hatched over the end of the rest.
export function raised({ explanation = [] }) {
  return explanation.reduce((sum, { contribution = 0 }) => sum + Math.max(contribution, 0), 0);
}

function bar(schema, hit, scale) {
  const parts = (hit.explanation ?? []).filter(({ contribution }) => contribution);
  const describe = ({ field, contribution }) => `${field} ${score(contribution)}`;
  const lowered = raised(hit) - hit.score;
  const segments = (sign, whole) =>
    parts
      .filter(({ contribution }) => Math.sign(contribution) === sign)
      .map((part) => {
        const size = Math.abs(part.contribution) / whole;
        return el("span", { "--color": schema.color(part.field), "--size": size, title: describe(part) });
      });
  return el(
    "div.bar",
    { role: "img", "aria-label": parts.map(describe).join(", ") },
    segments(1, scale),
    el("span.lowered", { "--size": lowered / scale }, segments(-1, lowered)),
  );
}

function explanation(schema, hit) {
  const term = ({ word, contribution }) =>
    el("span.term", {}, el("bdi", {}, word), el("small", {}, score(contribution)));
  return table(
    ["field", "weight", "cosine", "adds", "leading words"],
    hit.explanation.map(({ field, weight, cosine, contribution, terms = [] }) => [
      [el("span.swatch", { "--color": schema.color(field) }), field],
      percent(weight),
      score(cosine),
      score(contribution),
      terms.map(term),
    ]),
  );
}

function allFields(schema, hit, record) {
  const filled = schema.fields.filter(({ name }) => valuesOf(record, name).length);
  const entry = (name, value) => [el("dt", {}, name), el("dd", {}, value)];
  // The matches belong to the text that came with the hit, which a later write may have replaced.
  const source = (field) => (schema.shown.includes(field) ? hit : record);
  return [
    entry("id", hit.id),
    filled.map((field) => entry(field.name, fieldText(schema, hit, source(field), field.name))),
  ];
}

function details(schema, hit) {
  const list = el("dl", {}, allFields(schema, hit, hit));
  if (schema.shown.length < schema.fields.length) {
    api.records(schema.name, [hit.id]).then(
      ([record = hit]) => fill(list, allFields(schema, hit, record)),
      (error) => list.after(el("p.error-text", {}, `The stored fields could not be read. ${error.message}`)),
    );
  }
  return el("div.details", {}, hit.explanation && explanation(schema, hit), list);
}

function actions(schema, hit, item, opened) {
  const show = (open) => {
    if (open) opened.add(hit.id);
    else opened.delete(hit.id);
    toggle.setAttribute("aria-expanded", open);
    item.querySelector(".details")?.remove();
    if (open) item.append(details(schema, hit));
  };
  const button = (selector, label, onclick) => el(selector, { type: "button", onclick }, label);
  const toggle = button("button.link.toggle", "Details", () => show(!opened.has(hit.id)));
  show(opened.has(hit.id));
  return el(
    "div.actions",
    {},
    button("button.link.like", "More like this", () => addExample(schema, hit, "like")),
    hit.score && button("button.link.unlike", "Less like this", () => addExample(schema, hit, "unlike")),
    toggle,
  );
}

// `scale` is the score that fills the bar; `opened` holds the ids whose details show. A record has no score.
export function card(schema, hit, { rank, scale, opened }) {
  const item = el(hit.trueRank ? "li.hit.missed" : "li.hit", { "data-id": hit.id });
  const titled = valuesOf(hit, schema.heading.name).join("").trim();
  const heading = titled ? fieldText(schema, hit, hit, schema.heading.name, HEADING_LENGTH) : hit.id;
  const body = el(
    "div.body",
    {},
    hit.trueRank && el("p.missed-label", {}, `Missed by clusters: number ${hit.trueRank} of the true hits`),
    el("h3", {}, heading),
    lines(schema, hit),
  );
  const figures = hit.score && el("div.score", {}, el("b", {}, score(hit.score)), bar(schema, hit, scale));
  const foot = el("div.foot", {}, el("div.tags", {}, tags(schema, hit)), actions(schema, hit, item, opened));
  item.prepend(...[el("span.rank", {}, rank), body, figures, foot].filter(Boolean));
  return item;
}
