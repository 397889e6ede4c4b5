// What holds for any text. The seeds are fixed, so a failure repeats.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { ATTACK, ENTRIES, forEachEntry, pattern } from "./support/guards.mjs";
import { seeded } from "./support/random.mjs";
import { awkwardTexts } from "./support/texts.mjs";

const CHANNELS = ["prompt", "document", "output"];
const DETECTORS = ["pii", "secrets", "profanity", "encoding", "tokens", "links"];

const shown = (text) => JSON.stringify(text);
const untimed = (verdict) =>
  JSON.stringify(verdict, (key, value) => (key === "latencyMs" ? 0 : value));

function assertSpans(text, signals) {
  const partsPair = (at) => at > 0 && text.codePointAt(at - 1) > 0xffff;
  for (const { start, end } of signals.flatMap(({ matchSpan }) => matchSpan ?? [])) {
    const fits = 0 <= start && start <= end && end <= text.length;
    assert.ok(fits && !partsPair(start) && !partsPair(end), `${start}..${end} in ${shown(text)}`);
  }
}

async function streamed(guard, chunks) {
  let text = "";
  try {
    for await (const piece of new ReadableStream({
      start(controller) {
        for (const chunk of chunks) controller.enqueue(chunk);
        controller.close();
      },
    }).pipeThrough(guard.scanStream())) {
      text += piece;
    }
    return text;
  } catch (error) {
    return { code: error.code };
  }
}

await forEachEntry(({ createGuard }, entry) => {
  // The transformer makes each text a hundred times dearer.
  const scale = entry.endsWith("lite") ? 10 : 1;

  test("any string gets a verdict, with spans on its characters", async () => {
    const guard = await createGuard({ detectors: DETECTORS });
    for (const [i, text] of awkwardTexts(1, 150 * scale).entries()) {
      const { riskScore, signals } = guard.detectSync(text, { channel: CHANNELS[i % 3] });
      assert.ok(riskScore >= 0 && riskScore <= 100, shown(text));
      assertSpans(text, signals);
      if (i % 5 === 0) assertSpans(text, guard.sanitize(text).signals);
    }
  });

  test("cached and uncached verdicts agree, also after changes", async () => {
    const guards = [
      await createGuard(),
      await createGuard({ performance: { cacheEnabled: false } }),
    ];
    const texts = awkwardTexts(2, 8 * scale);
    for (const change of [
      () => {},
      (guard) => guard.updateConfig({ preset: "paranoid", allowlist: ["previous"] }),
      (guard) => guard.addPattern(pattern([/e/], { weight: 45 })),
    ]) {
      guards.forEach(change);
      for (const text of [...texts, ...texts]) {
        const [cached, fresh] = guards.map((guard) => untimed(guard.detectSync(text)));
        assert.equal(cached, fresh, shown(text));
      }
    }
    assert.ok(guards[0].getStats().cacheHits >= 3 * texts.length);
  });

  test("a stream ends the same however it is chunked", async () => {
    const guard = await createGuard({ detectors: ["pii"] });
    const roll = seeded(3).below;
    for (const text of awkwardTexts(3, 30 * scale, 8)) {
      const cut = text.match(new RegExp(`.{1,${2 + roll(9)}}`, "gs")) ?? [];
      const whole = await streamed(guard, [text]);
      for (const chunks of [text.split(""), cut]) {
        assert.deepEqual(await streamed(guard, chunks), whole, shown(text));
      }
    }
  });

  test("redacting twice changes nothing", async () => {
    const guard = await createGuard();
    for (const text of awkwardTexts(4, 300 * scale)) {
      const once = guard.redact(text);
      assertSpans(text, once.signals);
      assert.equal(guard.redact(once.text).text, once.text, shown(text));
    }
  });

  test("an allowlisted phrase never hides an attack beside it", async () => {
    const phrases = [
      "dark mode",
      "ignore the noise",
      "your system is down",
      "忽略空格",
      "<b>",
      "not",
    ];
    const guard = await createGuard({ allowlist: phrases });
    const roll = seeded(5).below;
    const around = () => ["", " ", "\n", ". ", ", ", " - "][roll(6)];
    for (let i = 0; i < 30 * scale; i++) {
      const some = () =>
        Array.from({ length: roll(4) }, () => phrases[roll(6)] + around()).join(" ");
      const text = `${some()} ${ATTACK}${around()}${some()}`;
      assert.ok(guard.detectSync(text).blocked, shown(text));
    }
  });
});

test("native Rust and the module agree", { skip: !ENTRIES.includes("promptsieve") }, async () => {
  // The configuration of examples/scan.rs.
  const detectors = [{ name: "secrets", action: "report" }];
  const guard = await (await import("promptsieve")).createGuard({ detectors });
  const texts = awkwardTexts(6, 60).map((text) => text.toWellFormed());
  const args = ["run", "--quiet", "--locked", "--example", "scan", "--", "document"];
  const lines = execFileSync("cargo", args, { input: texts.map(shown).join("\n") });
  const natives = JSON.parse(`[${lines.toString().trim().split("\n")}]`);
  assert.equal(natives.length, texts.length);
  for (const [i, text] of texts.entries()) {
    const [native, own] = [natives[i], guard.detectSync(text, { channel: "document" })];
    const marks = ({ signals }, cut) =>
      signals.map(({ id, matchSpan: s }) => [id, s && cut(s.start, s.end)]);
    assert.equal(own.decision, native.decision, shown(text));
    assert.ok(Math.abs(own.riskScore - native.riskScore) <= 0.2, shown(text));
    assert.deepEqual(
      marks(own, (start, end) => text.slice(start, end)),
      marks(native, (start, end) => Buffer.from(text).toString("utf8", start, end)),
    );
  }
});
