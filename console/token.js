// The bearer token, kept for this tab only, and the dialog that asks for it.

import { byId } from "./dom.js";

const KEY = "akin-token";
const dialog = byId("token-dialog");
let token = "";

// A browser that blocks site data throws on any use of storage; the token then lasts until the page reloads.
function withStorage(use) {
  try {
    use(sessionStorage);
  } catch (error) {
    if (!(error instanceof DOMException)) throw error;
  }
}

export const currentToken = () => token;

export function askForToken(problem = "") {
  byId("token-open").hidden = false;
  byId("token-forget").hidden = !token;
  byId("token-error").textContent = problem;
  if (!dialog.open) dialog.showModal();
}

export function setUpToken(changed) {
  const keep = (value) => {
    token = value;
    withStorage((storage) => storage.setItem(KEY, value));
    byId("token").value = "";
    dialog.close();
    changed();
  };
  withStorage((storage) => (token = storage.getItem(KEY) ?? ""));
  byId("token-open").hidden = !token;
  byId("token-open").addEventListener("click", () => askForToken());
  byId("token-forget").addEventListener("click", () => keep(""));
  byId("token-form").addEventListener("submit", (event) => {
    event.preventDefault();
    keep(byId("token").value.trim());
  });
}
