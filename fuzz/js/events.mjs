// Any stream of server-sent events passes unchanged or ends in an error event, however it is chunked.

import assert from "node:assert/strict";
import { wrapped } from "../../tests/js/support/fetches.mjs";
import { APIS, sse } from "../../tests/js/support/providers.mjs";
import { seeded } from "../../tests/js/support/random.mjs";

const REPLIES = [
  ["Héllo ", "there."],
  ["Key: AK", "IAQ7Q7", "X2M4Q7Q7B5Q7 ok"],
];

export const seeds = Object.values(APIS).flatMap(({ events }) =>
  REPLIES.map((pieces) => events(pieces).map(sse).join("")),
);

export const tokens = [
  ...[
    "\n",
    "\r",
    "\r\n",
    "\n\n",
    "data:",
    "data: [DONE]\n\n",
    "event: a\n",
    ":",
    "\ufeff",
    "\\ud83d",
  ],
  ...[
    "null",
    "0",
    "[]",
    "{}",
    "[null]",
    '""',
    '"delta"',
    '"choices"',
    '"text"',
    '"index":1,',
    '"type":null,',
  ],
];

async function through(chunks) {
  const headers = { "content-type": "text/event-stream" };
  const answer = () => new Response(ReadableStream.from(chunks), { headers });
  const response = await wrapped({ answer, scanOutput: true }).post(APIS.chat.ask("Hi"));
  return Buffer.from(await response.arrayBuffer()).toString();
}

export async function check(input) {
  const bytes = Buffer.from(input);
  const whole = await through([bytes]);
  assert.equal(await through(seeded(bytes.length).cut(bytes, 200)), whole);
  const [passed, error] = whole.split(/event: error\ndata: (?=.*promptsieve stopped)/);
  if (error === undefined) assert.equal(passed, bytes.toString());
  else assert.ok(bytes.toString().startsWith(passed));
  assert.doesNotMatch(error ?? "", /Cannot |is not a function|not iterable/);
  return `${passed.split("data:").length} ${error?.replace(/\d+/g, "")}`;
}
