// Runs before the rest of the page has loaded, so that the server works meanwhile.

import { askEarly } from "./api.js";
import { scope } from "./scope.js";
import { get } from "./state.js";
import { questions } from "./traffic-questions.js";

// A preset's range is not known before the archive's span is.
if (!get("view") && !get("last")) {
  for (const [route, parameters] of Object.entries(questions())) askEarly(route, scope(parameters));
}
