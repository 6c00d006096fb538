// What the archive holds, and the words of the filter language.

/** @import { Answers, FieldInfo } from "./types.js" */

import { answer } from "./api.js";

/** @type {Answers["overview"]} */
export let overview;

/** @type {Answers["words"] | undefined} */
export let words;

/** @param {AbortSignal} signal */
export async function refresh(signal) {
  [overview, words] = await Promise.all([
    answer("overview", {}, signal),
    words ?? answer("words", {}, signal),
  ]);
}

/**
 * @param {string} name
 * @returns {FieldInfo | undefined}
 */
export function field(name) {
  return overview.fields.find((known) => known.name === name);
}

/**
 * What flows can be grouped by: the value for `-A`, and a label.
 * @returns {[string, string][]}
 */
export function keys() {
  const named = overview.fields
    .filter((it) => it.is_key && it.kind !== "time")
    .map((it) => it.name);
  return named.flatMap((name) => {
    /** @type {[string, string][]} */
    const choices = [
      [name, name],
      [`${name}4/24,${name}6/48`, `${name} by /24 and /48`],
    ];
    return choices.slice(0, name === "src_ip" || name === "dst_ip" ? 2 : 1);
  });
}
