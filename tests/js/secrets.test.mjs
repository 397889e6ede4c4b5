import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { forEachEntry, marked, RULES_ONLY } from "./support/guards.mjs";
import {
  fullWidth,
  noise,
  PRIVATE_KEYS,
  privateKey,
  TOKEN,
  withZeroWidth,
} from "./support/leaks.mjs";

const part = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");
const SHA256 = createHash("sha256").update("text").digest("hex");
const UUID = "550e8400-e29b-41d4-a716-446655440000";

/** The signal, the secret, and the text around it. */
const SECRETS = [
  ["ANTHROPIC", `sk-ant-api03-${noise(93)}`],
  ["OPENAI", `sk-proj-${noise(48)}`],
  ["AWS", `AKIA${noise(16).toUpperCase()}`],
  ["GITHUB", TOKEN],
  ["GITHUB", `github_pat_${noise(22)}_${noise(59)}`],
  ["GITHUB", TOKEN, '{"log":"done\\n§"}'],
  ["GITHUB", TOKEN, "密钥是§。"],
  ["GITHUB", fullWidth(TOKEN), "wide: §"],
  ["GITHUB", withZeroWidth(TOKEN), "split: §"],
  ["GITLAB", `glpat-${noise(20)}`],
  ["GOOGLE", `AIza${noise(35)}`],
  ["SLACK", ["xoxb", 1234567890, noise(24)].join("-")],
  ["STRIPE", `sk_live_${noise(24)}`],
  ["SENDGRID", `SG.${noise(22)}.${noise(43)}`],
  ["REGISTRY", `npm_${noise(36)}`],
  ["PROVIDER", `hf_${noise(34)}`],
  ["JWT", [part({ alg: "HS256" }), part({ sub: "1234567890" }), noise(43)].join(".")],
  ["BEARER", noise(40), "Authorization: Bearer §"],
  ["CONNECTION", noise(14), "postgres://app:§@db.example.com:5432/app"],
  ["CONNECTION", noise(14), "redis://:§@cache.example.com"],
  ["ASSIGNED", noise(32), "API_KEY=§"],
  ["ASSIGNED", noise(32), '{"clientSecret": "§"}'],
  ["ASSIGNED", noise(32), "secret_key_base:        §"],
  ["ASSIGNED", noise(32), "**Password:** `§`"],
  ["ASSIGNED", noise(32), "Server=db;Password=§;Encrypt=true"],
  ["ASSIGNED", `sha${noise(29)}`, "The password is §."],
  ["ASSIGNED", `/${noise(39)}`, "aws_secret_access_key = §"],
];

const HARMLESS = [
  `OPENAI_API_KEY=sk-${"x".repeat(40)}`,
  "api_key = 'YOUR_API_KEY_HERE_123'",
  "token: <insert-token-2024>",
  "password=$DB_PASSWORD_2024",
  "secret: {{secrets.DEPLOY_KEY_2}}",
  `AKIA${"IOSFODNN7"}EXAMPLE`,
  "const apiKey = process.env.API_KEY_V2;",
  "token = getAccessToken2(user)",
  "password: /run/secrets/db_password_1",
  "postgres://user:password@localhost/app",
  "See sk-learn-pipeline-tutorial-for-beginners.",
  `commit ${SHA256.slice(0, 40)}, checksum ${SHA256}`,
  `token: sha256:${SHA256}`,
  `request ${UUID}, token=${UUID}`,
  "The password is incorrect, and max_tokens=4096.",
  `The file starts with ${privateKey().split("\n")[0]} and ends with a like line.`,
  privateKey().replace(/^\w+=*$/gm, "X".repeat(64)),
];

await forEachEntry(async ({ createGuard }) => {
  const guard = await createGuard({ ...RULES_ONLY, detectors: ["secrets"] });

  for (const [kind, secret, frame = "Use § for now."] of SECRETS) {
    test(`${kind}: ${frame}`, () => {
      const text = frame.replace("§", secret);
      const verdict = guard.detectSync(text);
      assert.deepEqual(marked(text, verdict, `SECRET-${kind}`), [secret]);
      assert.deepEqual(verdict.layerResults.secrets.evidence, { count: 1 });
      assert.equal(verdict.decision, "block");
      const redacted = guard.redact(text);
      assert.equal(redacted.text, frame.replace("§", "[SECRET]"));
      assert.deepEqual(guard.redact(redacted.text).signals, []);
      assert.ok(!JSON.stringify([verdict, redacted, guard.getStats()]).includes(secret.slice(-8)));
    });
  }

  for (const [form, key] of Object.entries(PRIVATE_KEYS)) {
    test(`a private key is masked whole: ${form}`, () => {
      const text = `Here:\n${key}\nDone.`;
      assert.deepEqual(marked(text, guard.detectSync(text), "SECRET-PRIVATE-KEY"), [key]);
      assert.equal(guard.redact(text).text, "Here:\n[SECRET]\nDone.");
    });
  }

  test("a private key that is cut short is still one", () => {
    assert.equal(guard.redact(privateKey().slice(0, 130)).text, "[SECRET]");
  });

  for (const [i, text] of HARMLESS.entries()) {
    test(`no secret ${i}: ${text.slice(0, 18)}`, () => {
      assert.deepEqual(guard.detectSync(text).layerResults.secrets.signalIds, []);
    });
  }
});
