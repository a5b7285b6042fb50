// The topics view: the clusters of the first clustering, largest first.

import * as api from "./api.js";
import { byId, el, emptyState, errorState, fill } from "./dom.js";
import { inTopic } from "./filter.js";
import { counted } from "./format.js";
import { BLANK, addressOf } from "./query.js";

const PAGE = 48;

function tile(schema, { topic, records = 0, words = [], medoid }, center, largest) {
  // The medoid may have been deleted since the build; the leading words then stand in for it.
  const search = center ? { like: [medoid] } : { text: words.join(" ") };
  const href = addressOf({ ...BLANK, ...search, collection: schema.name, filter: inTopic(schema, topic) });
  return el(
    "li",
    {},
    el(
      "a.topic",
      { href },
      el("h3", { dir: "auto" }, words.slice(0, 6).join(", ") || `Topic ${topic}`),
      el("p.center", { dir: "auto" }, center && schema.titleOf(center)),
      el("p.size", {}, el("b", {}, counted(records, "record")), `topic ${topic}`),
      el("div.bar", {}, el("span", { "--size": Number(records) / largest })),
    ),
  );
}

async function pageOf(schema, offset) {
  const { topics = [], total = 0 } = await api.topics(schema.name, offset, PAGE);
  const medoids = topics.map(({ medoid }) => medoid).filter(Boolean);
  // Very large records can pass the limit on a reply; the topics are worth showing without their centers.
  const centers = medoids.length ? await api.records(schema.name, medoids).catch(() => []) : [];
  return { topics, total, centers: new Map(centers.map((record) => [record.id, record])) };
}

export function showTopics(schema) {
  const view = el("div", {});
  const grid = el("ul.topics", {});
  const more = el("button.wide", { type: "button", onclick: load }, "Show more");
  let largest = 1;

  async function load() {
    const offset = grid.children.length;
    more.disabled = true;
    const { topics, total, centers, error } = await pageOf(schema, offset).catch((error) => ({ error }));
    more.disabled = false;
    if (error) return fill(view, errorState("The topics could not be read", error, () => showTopics(schema)));
    if (total === 0) {
      const command = el("pre", {}, `akin rebuild ${schema.name}`);
      const why = el("p", {}, "They appear once the records are clustered.");
      return fill(view, emptyState("No topics yet", why, command));
    }
    largest = Math.max(largest, Number(topics[0]?.records ?? 0));
    grid.append(...topics.map((topic) => tile(schema, topic, centers.get(topic.medoid), largest)));
    more.hidden = grid.children.length >= total;
    if (offset > 0) return grid.children[offset]?.firstChild.focus();
    const lead = "Each shows its leading words and the record at its center. Choose one to search within it.";
    fill(view, el("h1", {}, `${counted(total, "topic")} in ${schema.name}`), el("p.lead", {}, lead), grid, more);
  }

  fill(byId("topics"), view);
  load();
}
