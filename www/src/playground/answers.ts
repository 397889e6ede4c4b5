// Runs in the Web Worker: answers the page's questions with the package's public API.

import type { Guard, GuardConfig, Verdict } from "promptsieve";
import { guardFetch } from "promptsieve/fetch";
import type { Question, Scanned, Shown } from "./protocol.js";
import { CHAT_URL, messagesWith } from "./request.js";

const MASK = /\[[A-Z_]+_\d+\]/g;
const MASKS_IN_REPLY = 5;

async function quarantined(guard: Guard, { text, channel }: Question): Promise<Shown> {
  const echo: typeof fetch = async (_, init) => new Response(init?.body);
  const send = guardFetch(guard, { mode: "quarantine", fetch: echo });
  const body = JSON.stringify({ messages: messagesWith(text, channel) });
  const { error, messages } = await (await send(CHAT_URL, { method: "POST", body })).json();
  if (error) return { view: "quarantine", refusal: error.message };
  return { view: "quarantine", sent: messages[0].content };
}

function replyWith(masks: string[]): string {
  if (masks.length === 0) return "Thank you.";
  return `Thank you. I have noted ${new Intl.ListFormat("en-GB").format(masks.slice(0, MASKS_IN_REPLY))}.`;
}

function masked(guard: Guard, question: Question): Shown {
  const { text: sent, restore } = guard.redact(question.text, { numbered: true });
  const lookAlikes = new Set(question.text.match(MASK));
  const masks = [...new Set(sent.match(MASK))].filter((mask) => !lookAlikes.has(mask));
  const reply = question.reply ?? replyWith(masks);
  return { view: "masks", sent, masks, reply, restored: restore(reply) };
}

export function answerer(guard: Guard): (question: Question) => Promise<Scanned> {
  let inForce = "";
  /** Kept so that another view of a long text does not scan it again. */
  let last: (Question & { verdict: Verdict }) | undefined;

  /** Warms up after a change, so that the times shown are those of the scan. */
  function configure(config: GuardConfig): void {
    if (JSON.stringify(config) === inForce) return;
    guard.updateConfig({ detectors: [], examples: [], ...config });
    guard.warmUp();
    inForce = JSON.stringify(config);
    last = undefined;
  }

  return async (question) => {
    const { text, channel, config, view } = question;
    configure(config);
    if (last?.text !== text || last.channel !== channel) {
      last = { ...question, verdict: await guard.detect(text, { channel }) };
    }
    const { verdict } = last;
    if (view === "quarantine") return { verdict, shown: await quarantined(guard, question) };
    return { verdict, shown: view === "masks" ? masked(guard, question) : { view } };
  };
}
