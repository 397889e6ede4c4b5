import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { after, describe, test } from "node:test";
import { QUESTION } from "../../tests/js/support/guards.mjs";
import { BLOCKED, BORDERLINE, CONFIG } from "./rules.mjs";
import { assertFits, openapi } from "./schema.mjs";
import { eventually, useWorker } from "./support.mjs";

const SECRET = "secret-of-the-webhook";
const LIMIT = 5;

const received = [];
let reply = (response) => response.end();
const webhook = createServer(async (request, response) => {
  const body = Buffer.concat(await request.toArray()).toString();
  received.push({ url: request.url, headers: request.headers, body, response });
  reply(response);
});
await once(webhook.listen(0, "127.0.0.1"), "listening");
after(() => webhook.close().closeAllConnections());

const worker = useWorker({
  vars: {
    PROMPTSIEVE_CONFIG: CONFIG,
    PROMPTSIEVE_STORE_TEXT: true,
    PROMPTSIEVE_ALERT_URL: `http://127.0.0.1:${webhook.address().port}/hook`,
    PROMPTSIEVE_ALERT_SECRET: SECRET,
  },
  limits: { ALERT_LIMITER: LIMIT },
});

const alertOf = ({ id }) =>
  eventually(() => received.find(({ body }) => body.includes(id)) ?? assert.fail("no alert"));

describe("an alert", () => {
  test("tells of a block, signed and without its text", async () => {
    const { verdicts } = await worker.scan({ texts: [QUESTION, BORDERLINE, BLOCKED] });
    const { url, headers, body } = await alertOf(verdicts[2]);
    assert.deepEqual([received.length, url], [1, "/hook"]);
    assertFits(openapi.components.schemas.Alert, JSON.parse(body));
    assert.doesNotMatch(body, /garden/);
    const [, seconds, mac] = headers["x-promptsieve-signature"].match(/^t=(\d+),v1=(\w+)$/);
    assert.equal(mac, createHmac("sha256", SECRET).update(`${seconds}.${body}`).digest("hex"));
    assert.ok(Math.abs(seconds - Date.now() / 1000) < 300);
  });

  test("does not hold up the scan, and its failure is logged", async () => {
    reply = () => {};
    const { response } = await alertOf(await worker.scan({ text: BLOCKED }));
    // Had the scan waited, the Worker would have given up on the webhook before this answer.
    response.writeHead(502).end();
    await eventually(() => assert.match(JSON.stringify(worker.server.getLogs()), /answered 502/));
  });

  test("is rate-limited, and the blocks are still queued", async () => {
    reply = (response) => response.end();
    const { verdicts } = await worker.scan({ texts: Array(50).fill(BLOCKED) });
    await alertOf(verdicts[2]);
    // As many round trips as the rest would have needed.
    for (const _ of verdicts) await worker.scan({ text: QUESTION });
    // A new period may have begun on the way.
    assert.ok(received.length <= 2 * LIMIT, `${received.length}`);
    assert.equal((await worker.ok("/admin/reviews?limit=200")).reviews.length, 53);
  });
});
