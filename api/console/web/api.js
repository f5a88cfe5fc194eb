// The REST API. All of it goes through fetch: images and EventSource cannot send a credential.
import { authorization, signIn } from "./signin.js";

const MAX_BUSY_TRIES = 3;
const PAGE_SIZE = 500;

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function describeProblem(response) {
  const problem = await response.json().catch(() => ({}));
  return problem.detail ?? `The server answered ${response.status}.`;
}

// Gives the response, or throws an Error that states the cause. `json` is a body to encode.
export async function send(method, path, { query = {}, json, body, signal } = {}) {
  const given = Object.entries(query).filter(([, value]) => value !== "");
  const url = `v1/${path}?${new URLSearchParams(given)}`;
  for (let tries = 1; ; tries++) {
    const headers = { ...authorization(), ...(json && { "Content-Type": "application/json" }) };
    const response = await fetch(url, {
      method,
      headers,
      signal,
      body: body ?? JSON.stringify(json),
    });
    if (response.ok) {
      return response;
    }
    const problem = await describeProblem(response);
    if (response.status === 401) {
      await signIn(problem);
    } else if (response.status === 429 && tries < MAX_BUSY_TRIES) {
      await sleep(1000 * (Number(response.headers.get("Retry-After")) || 1));
    } else {
      throw new Error(problem);
    }
  }
}

export async function call(method, path, options) {
  return (await send(method, path, options)).json();
}

// Reads the list called `field` from each page of a collection, until there are `most` items.
export async function list(path, field, query = {}, most = Infinity) {
  const items = [];
  let token = "";
  do {
    const page = await call("GET", path, {
      query: { ...query, limit: PAGE_SIZE, page_token: token },
    });
    items.push(...page[field]);
    token = page.next_page_token;
  } while (token && items.length < most);
  return items;
}

// Yields the data of each Server-Sent Event in a response.
export async function* readEvents(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = (unfinished + chunk.value).split("\n");
    unfinished = lines.pop();
    for (const line of lines.filter((each) => each.startsWith("data:"))) {
      yield JSON.parse(line.slice("data:".length));
    }
  }
}
