import { byId, notify } from "../shared/dom.js";
import { messageOf } from "../shared/format.js";

/**
 * Loads data into the element with this id, or its failure into `ID-error`. An answer that a
 * later request has overtaken is dropped, and old data is not left under a new heading.
 */
export function panel(id: string) {
  const [content, problem] = [byId(id), byId(`${id}-error`)];
  let latest = 0;
  return async <T>(request: Promise<T>, show: (data: T) => void): Promise<void> => {
    const turn = ++latest;
    content.ariaBusy = "true";
    const [outcome] = await Promise.allSettled([request]);
    if (turn !== latest) return;
    content.ariaBusy = "false";
    content.hidden = outcome.status === "rejected";
    notify(problem, outcome.status === "rejected" ? messageOf(outcome.reason) : "");
    if (outcome.status === "fulfilled") show(outcome.value);
  };
}
