// The program that gives the verdict on the page.

import { el } from "../shared/dom.js";
import { UNSEEN } from "../shared/reveal.js";
import type { Question, Variant } from "./protocol.js";

const MAX_QUOTED_LENGTH = 5000;
const TOKENS = /("(?:[^"\\]|\\.)*"|\b(?:import|from|const|await)\b)/;

/** Invisible characters are escaped, so that none is pasted into someone's source unseen. */
function literal(text: string): string {
  if (text.length > MAX_QUOTED_LENGTH) return '"Your text, which is too long to show here."';
  const escaped = (char: string) => `\\u{${char.codePointAt(0)?.toString(16)}}`;
  return JSON.stringify(text).replace(new RegExp(UNSEEN, "gu"), escaped);
}

export function codeFor(variant: Variant, { text, channel, config }: Question): string {
  const settings = Object.entries(config).map(
    ([key, value]) => `${key}: ${JSON.stringify(value).replaceAll(",", ", ")}`,
  );
  return `import { createGuard } from "promptsieve${variant === "lite" ? "/lite" : ""}";

const text = ${literal(text)};

const guard = await createGuard({ ${settings.join(", ")} });
const verdict = await guard.detect(text, { channel: "${channel}" });
console.log(verdict.decision, verdict.explanation);
`;
}

export function coloured(code: string): (HTMLElement | string)[] {
  return code
    .split(TOKENS)
    .map((part, i) =>
      i % 2 ? el("span", part.startsWith('"') ? "string" : "keyword", part) : part,
    );
}
