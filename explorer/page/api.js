// Asking the server.

/** @import { Answers, Parameters } from "./types.js" */

import { get } from "./state.js";

/** The server's reason for not answering. */
export class Refusal extends Error {
  /**
   * @param {string} code
   * @param {string} message
   */
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

/**
 * The token is kept out of the URL, so that links can be shared.
 * @param {string} token
 */
export function setToken(token) {
  localStorage.setItem("token", token);
}

export function forgetToken() {
  localStorage.removeItem("token");
}

export function hasToken() {
  return localStorage.getItem("token") !== null;
}

/**
 * @param {string} route
 * @param {Parameters} parameters
 */
function address(route, parameters) {
  const query = new URLSearchParams();
  for (const [name, values] of Object.entries({ site: get("site"), ...parameters })) {
    for (const value of [values ?? []].flat()) query.append(name, String(value));
  }
  return `api/${route}?${query}`;
}

/**
 * An abort closes the connection, which cancels the work on the server too.
 * @param {string} route
 * @param {Parameters} parameters
 * @param {RequestInit} [options]
 */
export async function request(route, parameters, options) {
  const token = localStorage.getItem("token");
  const headers = token ? { authorization: `Bearer ${token}` } : undefined;
  const sent = fetch(address(route, parameters), { headers, ...options });
  const response = await sent.catch(() => undefined);
  if (!response) throw new Refusal("unreachable", "the server does not answer");
  if (response.ok) return response;
  const foreign = {
    code: "failed",
    message: `the answer was ${response.status} ${response.statusText}`,
  };
  const { code, message } = await response.json().catch(() => foreign);
  throw new Refusal(code, message);
}

/**
 * @template {keyof Answers} Route
 * @param {Route} route
 * @param {Parameters} parameters
 * @param {AbortSignal} [signal]
 * @returns {Promise<Answers[Route]>}
 */
export async function answer(route, parameters, signal) {
  const text = await (await request(route, parameters, { signal })).text();
  return JSON.parse(text, route === "flows" ? exactly : undefined);
}

/**
 * Keeps the digits of a flow's value that a double would round.
 * @param {string} _name
 * @param {unknown} value
 * @param {{source?: string}} [context]
 */
function exactly(_name, value, context) {
  return typeof value === "number" && value > Number.MAX_SAFE_INTEGER
    ? (context?.source ?? value)
    : value;
}
