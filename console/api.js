// Akin's JSON API. Paths are relative, so the console also works behind a proxy that adds a prefix.

import { askForToken, currentToken } from "./token.js";

const TIMEOUT_MS = 30000;

class ApiError extends Error {
  constructor(message, needsToken = false) {
    super(message);
    this.needsToken = needsToken;
  }
}

async function send(path, body, token) {
  const headers = {};
  if (token) headers.Authorization = `Bearer ${token}`;
  if (body) headers["Content-Type"] = "application/json";
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  try {
    return await fetch(path, { method: body ? "POST" : "GET", headers, body: JSON.stringify(body), signal });
  } catch {
    throw new ApiError(signal.aborted ? "The server did not answer in time." : "The server cannot be reached.");
  }
}

async function call(path, body) {
  const token = currentToken();
  const response = await send(path, body, token);
  const reply = await response.json().catch(() => null);
  if (response.ok && reply) return reply;
  if (response.status === 401) {
    const problem = token ? "The server refused that token." : "";
    if (token === currentToken()) askForToken(problem);
    throw new ApiError(problem || "This server needs a token.", true);
  }
  throw new ApiError(reply?.error?.message ?? `The reply, with HTTP status ${response.status}, is not Akin's.`);
}

const collectionPath = (name) => `v1/collections/${encodeURIComponent(name)}`;

export const searchPath = (name) => `${collectionPath(name)}/search`;

export const status = () => call("v1/status");
export const search = (name, request) => call(searchPath(name), request);
export const topics = (name, offset, limit) => call(`${collectionPath(name)}/topics?offset=${offset}&limit=${limit}`);

export async function collections() {
  return (await call("v1/collections")).collections ?? [];
}

export async function records(name, ids) {
  return (await call(`${collectionPath(name)}/records:get`, { ids })).records ?? [];
}

// An early page of an export may be empty, so this reads on until it has enough.
export async function someRecords(name, wanted) {
  const found = [];
  let next = "";
  do {
    const page = new URLSearchParams({ pageSize: wanted - found.length, pageToken: next });
    const reply = await call(`${collectionPath(name)}/records?${page}`);
    found.push(...(reply.records ?? []));
    next = reply.nextPageToken;
  } while (next && found.length < wanted);
  return found;
}
