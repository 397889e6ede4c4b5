// The dialog in which an example is written, tried on the stored reviews, and then taught.

import { byId, choice, fill, notify } from "../shared/dom.js";
import { messageOf } from "../shared/format.js";
import type { Admin, Lesson, Taught } from "./api.js";
import { beginPreview } from "./preview.js";

/** Gives the example, or nothing if the operator thought better of it. */
export type Teach = (draft: Lesson) => Promise<Taught | undefined>;

interface Trial {
  lesson: Lesson;
  add: ReturnType<typeof beginPreview>;
  /** Where its next page begins. */
  next: number | undefined;
  isStopped: boolean;
}

/** A preview pauses after this many pages, since each costs the gateway two scans of up to 50 texts. */
const PAGES_AT_A_TIME = 10;

function introOf({ text, reviewId }: Lesson): string {
  if (text)
    return "Keep the words that matter, and delete the rest if you like. Nothing changes until you teach it.";
  return reviewId
    ? "This review's text was not stored. Paste it, or write a text like it. The example's text is stored."
    : "Write or paste a text that gets the wrong verdict. The example's text is stored.";
}

export function openTeaching(admin: Admin): Teach {
  const dialog = byId<HTMLDialogElement>("teach");
  const [text, channel] = [
    byId<HTMLTextAreaElement>("lesson"),
    byId<HTMLSelectElement>("lesson-channel"),
  ];
  const label = choice<"0" | "1">("lesson-label");
  const [confirm, more] = [byId<HTMLButtonElement>("teach-confirm"), byId("teach-more")];
  const [place, progress, problem] = [byId("preview"), byId("teach-progress"), byId("teach-error")];
  let reviewId: string | undefined;
  let finish: (taught?: Taught) => void = () => {};
  /** What was previewed, which is all that can be taught. An edit drops it, and its late pages with it. */
  let trial: Trial | undefined;
  let isRunning = false;
  let isSaving = false;

  function reset(): void {
    [trial, isRunning] = [undefined, false];
    fill(place);
    notify(problem);
    progress.textContent = "";
    more.hidden = true;
    confirm.textContent = "Preview";
    confirm.disabled = text.value.trim() === "";
  }

  async function readPages(own: Trial): Promise<void> {
    [isRunning, own.isStopped, confirm.disabled, more.hidden] = [true, false, true, false];
    more.textContent = "Stop";
    progress.textContent = "Trying it on stored reviews…";
    for (let pages = 0; pages < PAGES_AT_A_TIME && !own.isStopped; pages++) {
      const page = await admin.preview(own.lesson, own.next);
      if (trial !== own) return;
      own.add(page);
      own.next = page.next ?? undefined;
      if (page.next === null) break;
    }
    [isRunning, confirm.disabled, more.hidden] = [false, false, own.next === undefined];
    more.textContent = "Try older reviews";
    progress.textContent = more.hidden ? "" : "Older reviews have not been tried.";
    confirm.textContent = "Teach";
  }

  function run(own: Trial): void {
    readPages(own).catch((error) => {
      if (trial !== own) return;
      reset();
      notify(problem, `No preview. ${messageOf(error)}`);
    });
  }

  function startPreview(): void {
    const lesson: Lesson = {
      text: text.value,
      label: label.value === "1" ? 1 : 0,
      channel: channel.value as Lesson["channel"],
      reviewId,
    };
    notify(problem);
    trial = { lesson, add: beginPreview(place, lesson), next: undefined, isStopped: false };
    run(trial);
  }

  async function save(lesson: Lesson): Promise<void> {
    isSaving = confirm.disabled = true;
    try {
      const taught = await admin.teach(lesson);
      dialog.close();
      finish(taught);
    } catch (error) {
      notify(problem, `Not taught. ${messageOf(error)}`);
    }
    isSaving = confirm.disabled = false;
  }

  for (const field of [text, channel, ...label.inputs]) field.addEventListener("input", reset);
  confirm.addEventListener("click", () => (trial ? save(trial.lesson) : startPreview()));
  more.addEventListener("click", () => {
    if (trial && isRunning) trial.isStopped = true;
    else if (trial) run(trial);
  });
  // An example that is on its way to storage can no longer be cancelled.
  byId("teach-cancel").addEventListener("click", () => isSaving || dialog.close());
  dialog.addEventListener("cancel", (event) => isSaving && event.preventDefault());
  dialog.addEventListener("close", () => {
    finish();
    reset();
  });
  addEventListener("hashchange", () => isSaving || dialog.close());

  return (draft) => {
    ({ reviewId } = draft);
    [text.value, label.value, channel.value] = [draft.text, `${draft.label}`, draft.channel];
    byId("teach-intro").textContent = introOf(draft);
    reset();
    dialog.showModal();
    text.setSelectionRange(0, 0);
    if (draft.text) startPreview();
    return new Promise((resolve) => {
      finish = resolve;
    });
  };
}
