// Asking the server.

/** @import { Answers, Parameters } from "./types.js" */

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

/**
 * The requests that were sent before a view asked for them, by URL.
 * @type {Map<string, {sent: Promise<Response | undefined>, control: AbortController}>}
 */
const early = new Map();

/**
 * @param {string} route
 * @param {Parameters} parameters
 */
export function askEarly(route, parameters) {
  const [url, control] = [address(route, parameters), new AbortController()];
  early.set(url, { sent: send(url, control.signal), control });
}

/** Cancels those of them that no view has taken up. */
export function forgetEarly() {
  early.forEach(({ control }) => control.abort());
  early.clear();
}

/**
 * @param {string} route
 * @param {Parameters} parameters
 */
function address(route, parameters) {
  const query = new URLSearchParams();
  for (const [name, values] of Object.entries(parameters)) {
    for (const value of [values ?? []].flat()) query.append(name, String(value));
  }
  return `api/${route}?${query}`;
}

/**
 * @param {string} url
 * @param {AbortSignal} [signal]
 */
function send(url, signal) {
  const token = localStorage.getItem("token");
  const headers = token ? { authorization: `Bearer ${token}` } : undefined;
  return fetch(url, { headers, signal }).catch(() => undefined);
}

/**
 * An abort closes the connection, which cancels the work on the server too.
 * @param {string} route
 * @param {Parameters} parameters
 * @param {AbortSignal} [signal]
 */
export async function request(route, parameters, signal) {
  const url = address(route, parameters);
  const begun = early.get(url);
  early.delete(url);
  if (begun) signal?.addEventListener("abort", () => begun.control.abort());
  const response = await (begun?.sent ?? send(url, signal));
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
  const text = await (await request(route, parameters, signal)).text();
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
