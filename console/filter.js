// The filter box, and conditions written in the filter language.

import { byId } from "./dom.js";
import { PAGE, go, query } from "./query.js";
import { valuesOf } from "./schema.js";

const RESERVED = /^(and|or|not|in)$/i;
const input = byId("filter");
let shown = null;
let suggestedFor = null;

const nameOf = (field) => (/^[A-Za-z_]\w*$/.test(field) && !RESERVED.test(field) ? field : `\`${field}\``);
const literal = (value) => (typeof value === "number" ? value : `"${value.replace(/["\\]/g, "\\$&")}"`);

export const equals = (field, value) => `${nameOf(field)} = ${literal(value)}`;

// A field of the collection's own may be called "topic"; "_topic" is always the cluster.
export function inTopic(schema, topic) {
  return equals(schema.fields.some(({ name }) => name === "topic") ? "_topic" : "topic", topic);
}

export function narrow(condition) {
  const filter = query.filter.trim();
  if (filter.split(" AND ").includes(condition)) return;
  const before = /\bor\b/i.test(filter) ? `(${filter})` : filter;
  go({ filter: before ? `${before} AND ${condition}` : condition, k: PAGE });
}

export function showFilter(schema) {
  // A filter that is still being typed stays when something else changes.
  if (shown !== query.filter) input.value = shown = query.filter;
  byId("filter-clear").hidden = !query.filter;
  const subjects = [...schema.filterable.map(({ name }) => nameOf(name)), "id"].join(", ");
  byId("filter-subjects").textContent = subjects;
}

// Makes the box's example from the first record seen of a collection.
export function suggestFilter(schema, record) {
  if (suggestedFor === schema) return;
  suggestedFor = schema;
  const field = schema.filterable.find(({ name }) => valuesOf(record, name).length > 0);
  const [name, value] = field ? [field.name, valuesOf(record, field.name)[0]] : ["id", record.id];
  input.placeholder = `${nameOf(name)} ${typeof value === "number" ? ">=" : "!="} ${literal(value)}`;
}

function apply(filter) {
  if (filter !== query.filter) go({ filter, k: PAGE });
}

input.addEventListener("change", () => apply(input.value));
byId("filter-form").addEventListener("submit", (event) => {
  event.preventDefault();
  apply(input.value);
});
byId("filter-clear").addEventListener("click", () => {
  apply("");
  input.focus();
});
