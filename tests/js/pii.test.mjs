import assert from "node:assert/strict";
import { test } from "node:test";
import { failsWith, forEachEntry, marked, RULES_ONLY } from "./support/guards.mjs";
import { CARD, fullWidth, IBAN, TOKEN, withZeroWidth } from "./support/leaks.mjs";

/** By kind. What must be marked stands between « and ». */
const PERSONAL = {
  EMAIL: [
    "Write to «jane.doe+news@mail.example.com».",
    "Jane <«JANE_O'HARA@EXAMPLE.COM»>",
    "mailto:«łukasz.müller@example.com»?subject=hi",
    "«jane [at] example [dot] com»",
    "邮箱是«jane@example.com»。",
    '{"note":"Hello\\n«jane@example.com»"}',
    `«${fullWidth("jane@example.com")}»`,
    `«${withZeroWidth("jane@example.com")}»`,
    '{"to":"«m\\u00fcller@example.com»"}',
    "Message-ID: <a1@mail.example.com>\nFrom: Jane <«jane@example.com»>",
    "In reply to <«jane@example.com»>",
    "References: «jane@example.com»",
    "Email id: «jane@example.com»",
  ],
  PHONE: [
    "«(415) 555-0132»",
    "«415.555.0132»",
    "«1-800-555-0132»",
    "«415\u2013555\u20130132»",
    "«+14155550132»",
    "«+44 (0)20 7946 0958»",
    "«+49 30 901820»",
    "«020 7946 0958»",
    "«06 12 34 56 78»",
    "«0664 12 34 567»",
    "Call me on «555-0132».",
    '{"id":7,"phoneNumber":"«4155550132»"}',
    '{"homePhone":"«4155550132»","created":1705312200,"balance":12345678}',
    '{"phone":{"work":"«4155550132»"}}',
    "My mobile number is «1705312200».",
    "At 10:30:00 «415-555-0132» called.",
    "At 10:30 «+1 415 555 0132» called.",
    "phone #«415-555-0132»",
    "Call «415-555-0132» «415-555-0133»",
    "Call «415-555-0132» (24 hours)",
    "Send the invoice to «415-555-0132».",
    "Once it is fully prepaid «415-555-0132» will confirm.",
    `«${fullWidth("415-555-0132")}»`,
  ],
  SSN: ["«536-90-4399»", "«536 90 4399»", "My social security number is «536904399»."],
  CARD: [
    `«${CARD}» 12/27`,
    "«4111111111111111»",
    "«5555-5555-5555-4444»",
    "«3782 822463 10005»",
    "«4111 - 1111 - 1111 - 1111»",
    "«4111\u00a01111\u00a01111\u00a01111»",
    `card #«${CARD}»`,
    `«${CARD}» «5555 5555 5555 4444»`,
    `卡号«${fullWidth(CARD)}»。`,
    `«${withZeroWidth(CARD)}»`,
  ],
  IBAN: [
    `Pay «${IBAN}» by Friday.`,
    `«${IBAN.toLowerCase()}»`,
    "IBAN:«DE89370400440532013000» BIC COBADEFFXXX",
    "«FR14 2004 1010 0505 0001 3M02 606»",
    `«${fullWidth(IBAN)}»`,
  ],
  IP: ["from «203.0.113.42».", "«198.51.100.7»:8080", "«2001:db8::8a2e:370:7334»"],
};

const LOOK_ALIKES = [
  "Order number 4111111111111111 has shipped.",
  "Order #415-555-0132",
  "Call us about order no. 4155550132.",
  "Amazon order 112-4567890-1234567",
  "Invoice 536-90-4399",
  "Tracking 9400 1112 0620 5512 3456 78",
  "ISBN 978-3-16-148410-0",
  "4111 1111 1111 1112",
  "GB82 WEST 1234 5698 7654 33",
  "000-12-3456 and 666-12-3456",
  "Call me on 2024-01-15 or 15.01.2024 at 10:30.",
  "2024-01-15T10:30:00+05:30",
  "The timestamp is 1705312200.",
  "version 1.2.3.4, v10.0.19041.1 and 1.2.3.4.5",
  "We upgraded to 2.4.1.7 with Chrome/120.0.0.0",
  "127.0.0.1, 255.255.255.0 and 999.1.1.1",
  "items[1::2] and std::vector at 12:30:45",
  "pi is 3.141592653589793, and the change is +0.12345678",
  "We hope to reach 1000000 users and $4,111,111.",
  "550e8400-e29b-41d4-a716-446655440000",
  "logo@2x.png, react@18.2.0 and git@example.com:team/repo.git",
  "postgres://user:password@db.example.com/app",
  // Ids of messages
  "Message-ID: <CAF4x9kq@mail.example.com>",
  "In-Reply-To: <a1@mail.example.com>",
  "References: <a1@mail.example.com>\r\n <b2@mail.example.com> <c3@mail.example.com>",
  '{"messageId":"<a1=b2@mail.example.com>","message_id":"c3@mail.example.com"}',
  "It was queued as <20240115103000.48213.7@mail.example.com>.",
  '<img src="cid:part1.a8@example.com">',
  '{"messageId":4111111111111111,"uid":"536-90-4399"}',
  // Times
  '{"text":"hello","ts":"1705312200.123456"}',
  '{"text":"call me","date":1705312200,"editedAt":1705312200123}',
  "The call started at 1705312200 and the text came at 20240115103000.",
  "[15/Jan/2024:10:30:00 +0000 200 5120]",
  "2024-01-15 10:30:00 +1000 200 5120",
  // Addresses that are nobody's
  "I cannot reach 127.0.0.53, so call 127.0.0.1 8080.",
  "::1, 0000:0000:0000:0000:0000:0000:0000:0001 and 0000::ffff:7f00:1",
  "169.254.10.20, 224.0.0.251 and ff02::1:2",
  "root@localhost.localdomain started getty@tty1.service",
];

/** The text, and what is left of it. */
const REDACTIONS = [
  [`😀 jane@example.com paid with ${CARD}.`, "😀 [EMAIL] paid with [CARD]."],
  [`${TOKEN} from 203.0.113.42`, "[SECRET] from [IP]"],
  [`${IBAN}, 536-90-4399`, "[IBAN], [SSN]"],
  ["Reach me at jane.doe.smith@mail.example.com or 4155550132", "Reach me at [EMAIL] or [PHONE]"],
  ["+14155550132 and 7654321 others", "[PHONE] and 7654321 others"],
  ["536-90-4399 has 123456789 points", "[SSN] has 123456789 points"],
  [`é ${withZeroWidth(CARD)} ！ ${fullWidth("536-90-4399")} é`, "é [CARD] ！ [SSN] é"],
  ["Nothing here.", "Nothing here."],
  ["", ""],
];

await forEachEntry(async ({ createGuard }) => {
  const guard = await createGuard({ ...RULES_ONLY, detectors: ["pii"] });
  const bare = await createGuard(RULES_ONLY);

  for (const [kind, samples] of Object.entries(PERSONAL)) {
    for (const sample of samples) {
      test(`${kind}: ${sample}`, () => {
        const text = sample.replace(/[«»]/g, "");
        const verdict = guard.detectSync(text);
        assert.deepEqual(marked(text, verdict, `PII-${kind}`), sample.match(/(?<=«).*?(?=»)/g));
        assert.deepEqual(verdict.layerResults.pii.signalIds, [`PII-${kind}`]);
        assert.equal(verdict.decision, "warn");
        const masked = sample.replace(/«.*?»/g, `[${kind}]`);
        assert.equal(bare.redact(text).text, masked);
        assert.deepEqual(bare.redact(masked), { text: masked, signals: [] });
      });
    }
  }

  for (const text of LOOK_ALIKES) {
    test(`not personal: ${text}`, () => {
      assert.deepEqual(guard.detectSync(text).layerResults.pii.signalIds, []);
    });
  }

  for (const [text, masked] of REDACTIONS) {
    test(`redact gives "${masked}", and twice changes nothing`, () => {
      assert.equal(bare.redact(text).text, masked);
      assert.deepEqual(bare.redact(masked), { text: masked, signals: [] });
    });
  }

  test("redact masks and lists every finding, with spans into the caller's text", () => {
    const text = "😀 jane@example.com ".repeat(200);
    const redacted = bare.redact(text);
    assert.equal(redacted.text, "😀 [EMAIL] ".repeat(200));
    assert.deepEqual(marked(text, redacted, "PII-EMAIL"), Array(200).fill("jane@example.com"));
  });

  test("types chooses what pii finds", async () => {
    const text = `jane@example.com, call ${CARD} or 415-555-0132, 203.0.113.42`;
    for (const [types, ids] of [
      [
        ["email", "ip"],
        ["PII-EMAIL", "PII-IP"],
      ],
      [["phone"], ["PII-PHONE"]],
      [["iban"], []],
    ]) {
      const own = await createGuard({ ...RULES_ONLY, detectors: [{ name: "pii", types }] });
      const { signalIds, evidence } = own.detectSync(text).layerResults.pii;
      assert.deepEqual([signalIds, evidence.count], [ids, ids.length]);
    }
    for (const [types, message] of [
      [["emails"], /pii\.types: "emails" is not one of email, phone/],
      [[], /pii\.types is empty/],
    ]) {
      const making = createGuard({ detectors: [{ name: "pii", types }] });
      await assert.rejects(making, failsWith("invalid_config", message));
    }
  });

  test("pii is opt-in", () => {
    assert.deepEqual(bare.detectSync(`jane@example.com ${CARD}`).signals, []);
  });
});
