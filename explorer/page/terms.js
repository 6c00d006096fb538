// Writing filters: the test that a value stands for, and adding one to a filter.

/** @import { Cell } from "./types.js" */

/** nfdump's phrases, where they read better than a field's name. */
const PHRASES = new Map([
  ["src_ip", "src ip"],
  ["dst_ip", "dst ip"],
  ["src_port", "src port"],
  ["dst_port", "dst port"],
  ["src_as", "src as"],
  ["dst_as", "dst as"],
  ["src_country", "src geo"],
  ["dst_country", "dst geo"],
]);
const PROTOCOLS = new Map([
  [1, "icmp"],
  [6, "tcp"],
  [17, "udp"],
  [47, "gre"],
  [50, "esp"],
  [58, "icmp6"],
]);

/** Quoted text, a comment, or else a word or a sign. */
const TOKEN = /"[^"]*"?|'[^']*'?|#.*|\|\||[()]|[^\s#&|=!<>()[\],]+/g;

/** @param {string} field */
export function phrase(field) {
  return PHRASES.get(field) ?? field;
}

/**
 * The test for one value, if the language can spell it. It has no escapes, so it cannot spell text
 * that holds both kinds of quotation mark, or that the server has had to escape.
 * @param {string} field
 * @param {string | undefined} kind
 * @param {Cell} value
 */
export function term(field, kind, value) {
  const text = String(value);
  if (kind === "time") return undefined;
  if (field === "proto") return `proto ${PROTOCOLS.get(Number(value)) ?? value}`;
  if (field.endsWith("_country") || field === "geo")
    return /^[A-Z]{2}$/.test(text) ? `${phrase(field)} ${text}` : undefined;
  if (kind === "address" && text.includes("/"))
    return `${phrase(field).replace(" ip", " net")} ${text}`;
  if (kind !== "text") return `${phrase(field)} ${text}`;
  const mark = ["'", '"'].find((mark) => !text.includes(mark));
  return mark && !/\\(u\{|x[0-9a-f]{2}|[nrt])/.test(text)
    ? `${field} ${mark}${text}${mark}`
    : undefined;
}

/**
 * The test that a field has no value, if the language can spell it.
 * @param {string} field
 * @param {string | undefined} kind
 */
export function absence(field, kind) {
  if (kind === "number") return `not ${phrase(field)} >= 0`;
  if (kind === "address") return `not ${phrase(field)} in [0.0.0.0/0 ::/0]`;
  return /^x_|_tag_/.test(field) ? `not ${field}` : undefined;
}

/**
 * A filter that passes what both pass.
 * @param {string} filter
 * @param {string} test
 */
export function both(filter, test) {
  const bare = filter.replace(TOKEN, (token) => (token.startsWith("#") ? "" : token)).trim();
  let depth = 0;
  const hasOr = (bare.match(TOKEN) ?? []).some((token) => {
    depth += Number(token === "(") - Number(token === ")");
    return depth === 0 && /^(or|\|\|)$/i.test(token);
  });
  if (hasOr) return `(${bare}) and ${test}`;
  if (bare === test || bare.endsWith(` and ${test}`)) return bare;
  return bare ? `${bare} and ${test}` : test;
}
