// The admin API, and the token that this tab is signed in with.

import { readAnswer } from "./json.js";

/** @import { Check } from "./types.js" */

const TOKEN = "nuncio.token";

export class ApiError extends Error {
  /**
   * @param {number} status Zero if the agent could not be reached.
   * @param {{ error: string, at?: string, checks?: Check[] }} body
   */
  constructor(status, body) {
    super(body.at ? body.error : `${body.error.charAt(0).toUpperCase()}${body.error.slice(1)}.`);
    this.status = status;
    this.at = body.at;
    this.checks = body.checks;
  }
}

/** @type {(notice?: string) => void} */
let ended = () => {};

/** The token lasts as long as the tab, and is sent only as a header, so no other site can use it. */
export const session = {
  token: () => sessionStorage.getItem(TOKEN),
  /** @param {string} token */
  async begin(token) {
    await request("GET", "/v1/me", { token });
    sessionStorage.setItem(TOKEN, token);
  },
  /** @param {string} [notice] */
  end(notice) {
    sessionStorage.removeItem(TOKEN);
    document.querySelectorAll("dialog").forEach((dialog) => dialog.close());
    ended(notice);
  },
  /** @param {typeof ended} listener */
  onEnd(listener) {
    ended = listener;
  },
};

/**
 * @param {string} method
 * @param {string} path
 * @param {{ body?: unknown, headers?: Record<string, string>, signal?: AbortSignal, token?: string }} [options]
 */
export async function request(method, path, { body, headers, signal, token } = {}) {
  const used = token ?? session.token();
  if (!/^[ -~]+$/.test(used ?? "")) throw new ApiError(401, { error: "that is not a token" });
  const init = {
    method,
    signal,
    headers: { authorization: `Bearer ${used}`, ...headers },
    body: JSON.stringify(body),
  };
  // The path is relative, so that the console also works under a proxy's prefix.
  const response = await fetch(`.${path}`, init).catch(() => {
    throw new ApiError(0, { error: "the agent cannot be reached" });
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  const error = new ApiError(response.status, {
    error: `the server answered ${response.status}`,
    ...answer,
  });
  if (response.status === 401 && used === session.token()) session.end(error.message);
  throw error;
}

/** @type {(method: string) => (path: string, body?: unknown) => Promise<any>} */
const call = (method) => async (path, body) => {
  const response = await request(method, path, { body });
  return response.status === 204 ? null : readAnswer(await response.text());
};

export const api = {
  get: call("GET"),
  post: call("POST"),
  put: call("PUT"),
  delete: call("DELETE"),
  /**
   * One page of any list.
   * @param {string} path
   * @returns {Promise<{ items: any[], next: string }>}
   */
  async page(path) {
    const { nextPageToken, ...rest } = await api.get(path);
    return { items: Object.values(rest)[0], next: nextPageToken };
  },
  /**
   * Every item of a list.
   * @param {string} path
   * @param {string} [filter]
   */
  async all(path, filter = "") {
    const items = [];
    let next = "";
    do {
      const page = await api.page(
        `${path}?pageSize=1000&pageToken=${next}&filter=${encodeURIComponent(filter)}`,
      );
      items.push(...page.items);
      next = page.next;
    } while (next);
    return items;
  },
};

/**
 * A template tag that percent-encodes what is put into a path.
 * @param {TemplateStringsArray} parts
 * @param {...string} values
 */
export function url(parts, ...values) {
  return String.raw({ raw: parts }, ...values.map(encodeURIComponent));
}

/**
 * A filter that asks for each of the fields that has a value.
 * @param {Record<string, string | null | undefined>} fields
 */
export function where(fields) {
  const given = Object.entries(fields).filter(([, value]) => value);
  return given.map(([name, value]) => `${name}=${JSON.stringify(value)}`).join(" AND ");
}
