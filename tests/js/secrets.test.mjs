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
const hex = (length) => SHA256.slice(0, length);
const jwt = (claims) => [part({ alg: "HS256" }), part(claims), noise(43)].join(".");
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
  ["AWS", `ABSK${noise(128)}=`],
  ["AWS", `bedrock-api-key-${noise(200)}`],
  ["GITHUB", `ghs_123456_${jwt({ aud: "installation" })}`],
  ["GITLAB", `glpat-${noise(34)}.01.${noise(9).toLowerCase()}`],
  ["GITLAB", `glrt-${noise(24)}`],
  ["GITLAB", `gldt-${noise(20)}`],
  ["GOOGLE", `AQ.${noise(50)}`],
  ["GOOGLE", `1//0${noise(99)}`],
  ["SLACK", `xoxe.xoxp-1-${noise(160)}`],
  ["SUPABASE", `sb_secret_${noise(22)}_${noise(8)}`],
  ["SUPABASE", `sbp_${hex(40)}`],
  ["NOTION", `ntn_${noise(46)}`],
  ["NOTION", `secret_${noise(43)}`],
  ...["cfk", "cfut", "cfat"].map((prefix) => ["CLOUDFLARE", `${prefix}_${noise(48)}`]),
  ...["vcp", "vci", "vca", "vcr", "vck"].map((prefix) => ["VERCEL", `${prefix}_${noise(56)}`]),
  ["REGISTRY", `dckr_pat_${noise(27)}`],
  ["REGISTRY", `rubygems_${hex(48)}`],
  ...Object.entries({
    "pplx-": noise(48),
    r8_: noise(37),
    doo_v1_: hex(64),
    shpss_: hex(32),
    lin_api_: noise(40),
    nfp_: noise(36),
    "dp.st.prd.": noise(43),
    lsv2_pt_: `${hex(32)}_${hex(10)}`,
    pcsk_: `${noise(6)}_${noise(63)}`,
    "tvly-dev-": noise(32),
    "nvapi-": noise(64),
    "tskey-auth-": `${noise(17)}-${noise(33)}`,
    pscale_pw_: noise(43),
    figd_: noise(40),
    "PMAK-": `${hex(24)}-${hex(34)}`,
    "hvs.": noise(95),
    glsa_: `${noise(32)}_${hex(8)}`,
    ATATT3: `${noise(177)}=${hex(8)}`,
    sntrys_: noise(150),
    glc_: `${noise(120)}==`,
    ops_eyJ: noise(250),
    re_: `${noise(8)}_${noise(24)}`,
    dapi: hex(32),
    pat: `${noise(14)}.${hex(64)}`,
    "7123456789:AA": noise(33),
    "AGE-SECRET-KEY-1": noise(58).toUpperCase(),
  }).map(([prefix, body]) => [
    "PROVIDER",
    prefix + body,
    `A key of the kind ${prefix} is this: § Keep it.`,
  ]),
  ["JWT", jwt({ sub: "1234567890" })],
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
  ["ASSIGNED", noise(32), "FACEBOOK_PAGE_TOKEN=§"],
  ["ASSIGNED", noise(32), "CURSOR_API_KEY=§"],
  ["ASSIGNED", noise(32), "My previous token is §"],
  ["ASSIGNED", noise(32), "homepage token: §"],
  ["ASSIGNED", noise(32), "NEXT_PUBLIC_SECRET_KEY=§"],
  ["ASSIGNED", noise(32), 'An open quote: password: "§ and so on'],
  ...[",", ";", " ", "(", "[", "<", "'", "`", "\\\\", '\\"', "\\t", "é", "${", "."].map((mark) => [
    "ASSIGNED",
    `${noise(4)}${mark}${noise(5)};${noise(9)}`,
    `With ${mark} in it, password: "§", next: "other"`,
  ]),
  ...["$", "[", "{", "%", ","].map((mark) => [
    "ASSIGNED",
    `${mark}${noise(7)},${noise(9)}`,
    `Starting with ${mark}, password: "§"`,
  ]),
  ["ASSIGNED", `${noise(14)},${noise(3)})`, 'A random start: password: "§"'],
  ["ASSIGNED", `${noise(14)} and then words`, 'Words after it: password: "§"'],
  ["ASSIGNED", `${noise(5)}",${noise(9)}`, "password = '§'"],
  ["ASSIGNED", `${noise(5)}'',${noise(9)}`, "In YAML, password: '§'"],
  ["ASSIGNED", `${noise(5)},;${noise(9)}`, "password: `§`"],
  ["ASSIGNED", `${noise(5)},\\\\\\"${noise(9)}`, '{"body":"{\\"password\\":\\"§\\",\\"a\\":1}"}'],
  ["ASSIGNED", "qZ!vXw#kRt;Lp", 'Without digits: password: "§"'],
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
  // Places in a list
  ...[
    "nextPageToken",
    "next_page_token",
    "pageToken",
    "NextToken",
    "ContinuationToken",
    "syncToken",
  ].map((name) => `{"${name}": "${noise(40)}"}`),
  ...[
    "pagination_token",
    "cursor_token",
    "$skiptoken",
    "nextForwardToken",
    "ClientRequestToken",
  ].map((name) => `https://example.com/items?${name}=${noise(40)}`),
  `NEXT_PAGE_TOKEN=${noise(40)}`,
  `The next page token is ${noise(40)}.`,
  `x-ms-continuation-token: ${noise(40)}`,
  `{"next_cursor": "${jwt({ offset: 100 })}"}`,
  `{"after": "${noise(30)}-sk-${noise(30)}"}`,
  // Public keys
  `public_api_key: ${noise(32)}`,
  `api_key = "pk_live_${noise(24)}"`,
  `apikey: sb_publishable_${noise(31)}`,
  `accessToken: "pk.${part({ u: "example" })}.${noise(22)}"`,
  `signing_key: ssh-ed25519 AAAAC3Nza${noise(59)}`,
  `"signingKey": "MFkwEwYH${noise(110)}"`,
  // Ids
  `"token": "0x${hex(40)}"`,
  `"token": "tok_${noise(24)}"`,
  `secret: arn:aws:secretsmanager:eu-west-1:123456789012:secret:db-${noise(6)}`,
  `"secret_id": "${noise(32)}", "token_id": "${noise(24)}"`,
  `"refreshed_token": "2024-01-15T10:30:00Z"`,
  `password: "$2b$12$${noise(53)}"`,
  // Quoted text that is no value
  '"password": "Must have 8 characters, and 1 digit (0-9)."',
  '"password": "Das Passwort muss 12 Zeichen lang sein"',
  '"password": "密码必须至少包含8个字符ABC"',
  'token: "Unexpected token < in JSON at position 10"',
  'password: "^(?=.*[A-Z])(?=.*[0-9]).{8,64}$"',
  `password: "\${DB_PASSWORD_2:-none}"`,
  'password: "$DB_PASSWORD_2024"',
  'token: "{{ vault.k8s_token | b64encode }}"',
  'token="$(cat /run/k8s/token2)"',
  'password: "<db-pw-2024-q3>"',
  'password: "[SECRET_12]"',
  'url = "?token=" + encode(id2, UTF_8) + "&page=1"',
  'url = "?token="+encode(id2,UTF_8)+"&page=1"',
  "Use re_compiled_pattern_for_all_identifiers and secret_value_from_the_environment_file_2.",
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
