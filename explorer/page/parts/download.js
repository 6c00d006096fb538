// Saving an answer as a file.

/** @import { Parameters } from "../types.js" */

import { request } from "../api.js";
import { h } from "../dom.js";
import { settle } from "../state.js";
import { dialog } from "./cards.js";

/**
 * The request needs the token, so a plain link would not do.
 * @param {string} route It names the file too.
 * @param {Parameters} parameters
 */
export async function download(route, parameters) {
  const href = URL.createObjectURL(await (await request(route, parameters)).blob());
  h("a", { href, download: route }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** @param {unknown} error */
export function showDownloadFailure(error) {
  dialog("The download failed", h("p", {}, error instanceof Error ? error.message : String(error)));
}

/** @param {() => Promise<void>} save */
export function downloadButton(save) {
  const click = async (
    /** @type {{currentTarget: HTMLButtonElement}} */ { currentTarget: button },
  ) => {
    settle();
    button.disabled = true;
    await save().catch(showDownloadFailure);
    button.disabled = false;
  };
  return h("button", { id: "download", click }, "Download CSV");
}
