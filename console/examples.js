// The records that the query is to be like or unlike.

import * as api from "./api.js";
import { byId, el, fill } from "./dom.js";
import { PAGE, go, query } from "./query.js";

const titles = new Map();
const keyOf = (schema, id) => `${schema.name}/${id}`;
const without = (id) => ({
  like: query.like.filter((other) => other !== id),
  unlike: query.unlike.filter((other) => other !== id),
  k: PAGE,
});

// `kind` is "like" or "unlike".
export function addExample(schema, record, kind) {
  const patch = without(record.id);
  patch[kind].push(record.id);
  titles.set(keyOf(schema, record.id), schema.titleOf(record));
  go(patch);
  // The button that had the focus is about to go.
  byId("results").focus({ preventScroll: true });
  scrollTo({ top: 0 });
}

function chip(schema, kind, id) {
  const title = titles.get(keyOf(schema, id));
  const onclick = () => {
    go(without(id));
    byId("results").focus({ preventScroll: true });
  };
  return el(
    `li.example.${kind}`,
    { title: id },
    el("b", {}, kind),
    el("bdi", {}, title),
    el("button", { type: "button", "aria-label": `Remove ${kind} ${title}`, onclick }, "×"),
  );
}

export async function showExamples(schema) {
  const unknown = [...query.like, ...query.unlike].filter((id) => !titles.has(keyOf(schema, id)));
  for (const id of unknown) titles.set(keyOf(schema, id), id);
  fill(byId("examples"), ["like", "unlike"].map((kind) => query[kind].map((id) => chip(schema, kind, id))));
  if (unknown.length === 0) return;

  // On failure the ids stand in for the titles, and the search reports the cause.
  const records = await api.records(schema.name, unknown).catch(() => []);
  for (const record of records) titles.set(keyOf(schema, record.id), schema.titleOf(record));
  if (schema.name === query.collection) showExamples(schema);
}
