// The program that gives what the page shows.

import { UNSEEN } from "../shared/reveal.js";
import type { Question, Variant } from "./protocol.js";
import { CHAT_URL, messagesWith } from "./request.js";

/** Source as it stands, or the value of a string literal. */
export type Piece = string | { value: string };

/** Stands for the program's variable `text`. */
const TEXT = Symbol();
const INVISIBLE = new RegExp(UNSEEN, "gu");

/** What goes between the quotes. Invisible characters are escaped, so that none is pasted unseen. */
export function escaped(value: string): string {
  return JSON.stringify(value)
    .slice(1, -1)
    .replace(INVISIBLE, (char) => `\\u{${char.codePointAt(0)?.toString(16)}}`);
}

/** Lists of objects get a line for each, and so does the object that holds one. */
const isTall = (value: unknown): boolean =>
  Array.isArray(value)
    ? value.some((item) => typeof item === "object")
    : typeof value === "object" && Object.values(value ?? {}).some(isTall);

function sourceOf(value: unknown, indent = ""): Piece[] {
  if (value === TEXT) return ["text"];
  if (typeof value === "string") return [{ value }];
  if (typeof value !== "object" || value === null) return [`${value}`];
  const isList = Array.isArray(value);
  const inner = `${indent}  `;
  const items = Object.entries(value).map(([key, item]) => {
    return [isList ? "" : `${key}: `, ...sourceOf(item, inner)];
  });
  const [open, close] = isList ? ["[", "]"] : ["{", "}"];
  if (isTall(value)) {
    return [`${open}\n`, ...items.flatMap((item) => [inner, ...item, ",\n"]), indent + close];
  }
  const space = isList ? "" : " ";
  return [open + space, ...items.flatMap((item, i) => (i ? [", ", ...item] : item)), space + close];
}

/** A template whose values are written as source. */
function js(source: TemplateStringsArray, ...values: unknown[]): Piece[] {
  return source.flatMap((part, i) => (i < values.length ? [part, ...sourceOf(values[i])] : part));
}

const quarantining = ({ channel }: Question) => js`
const send = guardFetch(guard, {
  mode: ${"quarantine"},
  fetch: async (_, { body }) => new Response(body), // stands in for the provider
});
const messages = ${messagesWith(TEXT, channel)};
const response = await send(${CHAT_URL}, {
  method: ${"POST"},
  body: JSON.stringify({ messages }),
});
const sent = await response.json();
console.log(sent.error?.message ?? sent.messages[0].content);
`;

const masking = ({ reply = "" }: Question) => js`
const masked = guard.redact(text, { numbered: true });
console.log(masked.text);
const reply = ${reply};
console.log(masked.restore(reply));
`;

export function codeFor(variant: Variant, question: Question): Piece[] {
  const { text, channel, config, view } = question;
  return [
    js`import { createGuard } from ${variant === "lite" ? "promptsieve/lite" : "promptsieve"};\n`,
    view === "quarantine" ? js`import { guardFetch } from ${"promptsieve/fetch"};\n` : [],
    js`
const text = ${text};

const guard = await createGuard(${config});
const verdict = await guard.detect(text, ${{ channel }});
console.log(verdict.decision, verdict.explanation);
`,
    view === "quarantine" ? quarantining(question) : [],
    view === "masks" ? masking(question) : [],
  ].flat();
}
