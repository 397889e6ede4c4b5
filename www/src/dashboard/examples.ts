// The taught examples: listed, added, undone and exported.

import { button, byId, el, fill, notify } from "../shared/dom.js";
import { messageOf, plural } from "../shared/format.js";
import { reveal } from "../shared/reveal.js";
import type { Taught } from "./api.js";
import { moment } from "./chart.js";
import { download } from "./download.js";
import { panel } from "./panel.js";
import type { Desk } from "./review.js";
import { linkToReview } from "./views.js";

const WHERE = { prompt: "in prompts", document: "in documents", output: "in replies" };
const NONE =
  "Nothing has been taught. Mark a verdict wrong in the queue and teach it, or add an example here.";

/** Gives the function that loads the list, and points at the example with this id. */
export function openExamples({ admin, teach }: Desk): (chosenId?: string) => Promise<void> {
  const loadInto = panel("examples");
  const [list, status] = [byId("examples"), byId("examples-status")];

  async function teachAndShow(...draft: Parameters<typeof teach>): Promise<void> {
    const taught = await teach(...draft);
    if (taught) await load(taught.id);
  }

  function itemOf({ id, atMs, text, label, channel, reviewId }: Taught): HTMLElement {
    const problem = el("p", { class: "alert", role: "alert", hidden: "" });
    const ending = el("span", { class: "row end", role: "status" }, button("Undo", undo));
    async function undo(): Promise<void> {
      try {
        await admin.undoExample(id);
      } catch (error) {
        return notify(problem, `Not undone. ${messageOf(error)}`);
      }
      notify(problem);
      item.classList.add("undone");
      const again = button("Teach it again…", () =>
        teachAndShow({ text, label, channel: channel ?? "all" }),
      );
      fill(ending, el("span", "note", "Undone"), again);
      again.focus();
    }
    const where = channel ? WHERE[channel] : "in every channel";
    const top = el(
      "div",
      "row",
      el("span", `badge ${label ? "block" : "allow"}`, label ? "Attack" : "Ordinary"),
      el("span", "note", `${label ? "Blocks" : "Lets pass"} text like this ${where}`),
      el(
        "time",
        { class: "note when", datetime: new Date(atMs).toISOString() },
        moment.format(atMs),
      ),
    );
    const origin = reviewId && el("a", { href: linkToReview(reviewId) }, "Its review");
    const bottom = el("div", "row identity", el("code", {}, id), origin, ending);
    const item = el(
      "li",
      { class: "review", tabindex: -1 },
      top,
      el("div", "specimen", reveal(text)),
      bottom,
      problem,
    );
    return item;
  }

  function load(chosenId = ""): Promise<void> {
    notify(status);
    return loadInto(admin.examples(), (examples) => {
      const items = examples.map(itemOf);
      fill(list, ...items, items.length === 0 && el("li", "empty", NONE));
      const chosen = items[examples.findIndex(({ id }) => id === chosenId)];
      chosen?.classList.add("chosen");
      chosen?.scrollIntoView({ block: "nearest" });
      if (chosenId && !chosen) notify(status, "That example has been undone.");
    });
  }

  async function exportAll(): Promise<string> {
    const { length } = download("examples.jsonl", await admin.exportedExamples());
    return length > 0
      ? `Exported ${plural(length, "example")} to examples.jsonl.`
      : "Nothing to export.";
  }

  byId("add-example").addEventListener("click", () =>
    teachAndShow({ text: "", label: 1, channel: "prompt" }),
  );
  byId("export-examples").addEventListener("click", async () => {
    notify(status, await exportAll().catch((error) => `Not exported. ${messageOf(error)}`));
  });
  return load;
}
