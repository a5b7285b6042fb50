// The health view, and the dot beside its link.

import * as api from "./api.js";
import { byId, el, errorState, fill, table } from "./dom.js";
import { bytes, count, counted, percent } from "./format.js";
import { query } from "./query.js";

const REFRESH_MS = 5000;
let timer = 0;
let shown = "";

const badge = (good, text) => el("span.badge", {}, el(good ? "span.dot.good" : "span.dot.bad", {}), text);

function banner({ healthy, version, groups = [], problems = [], reshardingTo }) {
  const shards = groups.flatMap(({ members = [] }) => members).length;
  const facts = [counted(groups.length, "group"), counted(shards, "shard"), `Akin ${version}`];
  if (reshardingTo) facts.push(`resharding to ${counted(reshardingTo, "group")}`);
  return [
    el("h1", {}, badge(healthy, healthy ? "The cluster is healthy" : "The cluster needs attention")),
    el("p.lead", {}, facts.join(" · ")),
    problems.length > 0 && el("ul.problems", {}, problems.map((problem) => el("li", {}, problem))),
  ];
}

function memberRows({ group = 0, slots, epoch, members = [] }) {
  const row = (state, address, role, ...rest) => [group, state, address, role, count(slots), count(epoch), ...rest];
  if (members.length === 0) return [row(badge(false, "no members"), "–", "–", "–", "–")];
  return members.map(({ address, ready, primary, inSync, problem, records, diskBytes }) => {
    const state = problem || (!ready ? "not ready" : inSync ? "in sync" : "catching up");
    const figures = ready ? [count(records), bytes(diskBytes)] : ["–", "–"];
    return row(badge(ready && inSync && !problem, state), address, primary ? "primary" : "backup", ...figures);
  });
}

function modelState({ rebuild, rebuildError, rebuildDue, generation }) {
  if (rebuild) return [el("progress", { value: rebuild.fraction ?? 0 }), rebuild.phase];
  if (rebuildError) return badge(false, `rebuild failed: ${rebuildError}`);
  return rebuildDue ? "rebuild due" : Number(generation) > 0 ? "current" : "not built";
}

function collectionRow({ collection, stats = {} }) {
  const figures = [stats.records, stats.terms, stats.clusters, stats.generation].map((value) => count(value));
  return [collection.name, modelState(stats), ...figures, percent(stats.drift)];
}

function report(status) {
  const { groups = [], collections = [] } = status;
  const shardColumns = ["group", "state", "address", "role", "slots", "epoch", "records", "disk"];
  const collectionColumns = ["name", "model", "records", "terms", "clusters", "generation", "drift"];
  const panel = (title, columns, rows) =>
    rows.length > 0 && el(`section.panel.${title.toLowerCase()}`, {}, el("h2", {}, title), table(columns, rows));
  return [
    banner(status),
    panel("Shards", shardColumns, groups.flatMap(memberRows)),
    panel("Collections", collectionColumns, collections.map(collectionRow)),
  ];
}

// Refreshes the dot once and, while the view is on show, the view every few seconds.
export async function showHealth() {
  clearTimeout(timer);
  const { status, error } = await api.status().then(
    (status) => ({ status }),
    (error) => ({ error }),
  );
  const dot = byId("health-dot");
  dot.hidden = Boolean(error?.needsToken);
  dot.className = status?.healthy ? "dot good" : "dot bad";
  dot.setAttribute("aria-label", status?.healthy ? "healthy" : "not healthy");

  // Redrawing what has not changed would take away the reader's selection and focus.
  const content = error?.message ?? JSON.stringify(status);
  if (content !== shown) {
    fill(byId("health"), error ? errorState("The status could not be read", error, showHealth) : report(status));
  }
  shown = content;
  clearTimeout(timer);
  if (query.view === "health" && !error?.needsToken) timer = setTimeout(showHealth, REFRESH_MS);
}
