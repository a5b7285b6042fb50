// The query as commands for a shell. They name variables in place of the token.

import { searchPath } from "./api.js";
import { byId } from "./dom.js";
import { requestOf } from "./query.js";
import { currentToken } from "./token.js";

// What a terminal would act on when pasted, or would hide or reorder.
const UNPRINTABLE = /[\p{Cc}\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;
const NEXT_LINE = " \\\n  ";

let offered = null;

function quote(word) {
  if (/^[\w@%+:,./-][\w@%+:,./=-]*$/.test(word)) return word;
  const octal = (byte) => `\\${byte.toString(8).padStart(3, "0")}`;
  const spelled = (text) => `'$'${[...new TextEncoder().encode(text)].map(octal).join("")}''`;
  return `'${word.replaceAll("'", "'\\''").replace(UNPRINTABLE, spelled)}'`;
}

function curlCommand({ query, schema }) {
  const json = JSON.stringify({ ...requestOf(query), show: [schema.heading.name] });
  const body = json.replace(UNPRINTABLE, (text) => `\\u${text.charCodeAt(0).toString(16).padStart(4, "0")}`);
  return [
    `curl ${quote(new URL(searchPath(schema.name), location.href).href)}`,
    ...(currentToken() ? ['-H "Authorization: Bearer $AKIN_TOKEN"'] : []),
    "-H 'Content-Type: application/json'",
    `-d ${quote(body)}`,
  ].join(NEXT_LINE);
}

function akinCommand({ query, schema }) {
  const { text, like = [], unlike = [], weights, filter, mode, visit, k } = requestOf(query);
  const flag = (name, value) => `${name} ${quote(String(value))}`;
  const dashed = text?.startsWith("-");
  return [
    `akin search ${schema.name}${text && !dashed ? ` ${quote(text)}` : ""}`,
    ...like.map((id) => flag("--like", id)),
    ...unlike.map((id) => flag("--unlike", id)),
    weights && flag("-w", Object.entries(weights).map((pair) => pair.join("="))),
    filter && flag("--filter", filter),
    mode && flag("--mode", query.mode),
    visit && flag("--visit", visit),
    k && flag("-k", k),
    currentToken() && '--token-file "$AKIN_TOKEN_FILE"',
    dashed && flag("--", text),
  ]
    .filter(Boolean)
    .join(NEXT_LINE);
}

// `asked` is the query and schema of the hits on show, or false.
export function offerCommands(asked) {
  offered = asked;
  byId("copy-open").hidden = !asked;
}

// The clipboard API exists only on HTTPS and loopback; elsewhere the selection is copied.
async function copy(button) {
  const source = byId(button.dataset.copy);
  try {
    await navigator.clipboard.writeText(source.textContent);
    button.textContent = "Copied";
  } catch {
    getSelection().selectAllChildren(source);
    button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
  }
}

const buttons = document.querySelectorAll("[data-copy]");
for (const button of buttons) button.addEventListener("click", () => copy(button));

byId("copy-open").addEventListener("click", () => {
  byId("curl-command").textContent = curlCommand(offered);
  byId("akin-command").textContent = akinCommand(offered);
  byId("copy-help").textContent =
    "akin calls the gRPC port, 127.0.0.1:7700 unless you add --server HOST:PORT." +
    (currentToken() ? " Set AKIN_TOKEN to the token, or AKIN_TOKEN_FILE to a file that holds it." : "");
  for (const button of buttons) button.textContent = "Copy";
  byId("copy-dialog").showModal();
});
