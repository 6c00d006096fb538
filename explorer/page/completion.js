// Which words could stand at the cursor.

/** @import { Answers, FieldInfo } from "./types.js" */

/** @typedef {{text: string, about: string}} Suggestion */

const MOST = 8;

/**
 * @param {string} before The filter up to the cursor.
 * @param {Answers["words"]} words
 * @param {FieldInfo[]} fields
 * @returns {{typed: string, suggestions: Suggestion[]}} What is typed of them, and the words.
 */
export function complete(before, words, fields) {
  const test =
    before
      .toLowerCase()
      .split(/\b(?:and|or|not)\s|&&|\|\||[(!](?!=)/)
      .at(-1)
      ?.trimStart() ?? "";
  const word = /[\w-]*$/.exec(test)?.[0] ?? "";
  const head = test.slice(0, test.length - word.length).trim();
  const plain = (/** @type {string} */ text) => ({ text, about: "" });
  const named = (/** @type {Record<string, string | undefined>} */ names) =>
    Object.entries(names).map(([number, name = ""]) => ({
      text: name.toLowerCase(),
      about: number,
    }));
  const among = (/** @type {string} */ typed, /** @type {Suggestion[]} */ all) => {
    const fitting = all.filter(({ text }) => text.startsWith(typed) && text !== typed);
    return { typed, suggestions: fitting.slice(0, MOST) };
  };

  if (/["'#]/.test(test.replace(/"[^"]*"|'[^']*'/g, "")) || test === "") return among("", []);
  if (head === "proto") {
    const usual = ["6", "17", "1", "58", "47", "50"];
    const rank = (/** @type {Suggestion} */ it) => usual.indexOf(it.about) + 1 || Infinity;
    return among(
      word,
      named(words.protocols).sort((a, b) => rank(a) - rank(b) || 0),
    );
  }
  if (/^((src|dst)[ _])?port$/.test(head)) return among(word, word ? named(words.services) : []);

  const starts = [
    ...["src", "dst", "not", ...words.phrases].map(plain),
    ...["src", "dst"].flatMap((end) => words.phrases_with_ends.map((it) => plain(`${end} ${it}`))),
    ...fields
      .filter((it) => !words.phrases.includes(it.name))
      .map((it) => ({ text: it.name, about: it.about })),
  ];
  const started = among(test, starts);
  const needsValue = /[<>=]$/.test(head) || starts.some(({ text }) => text === head);
  return started.suggestions.length || !head || needsValue
    ? started
    : among(word, ["and", "or"].map(plain));
}
