// A configuration whose decisions depend on no training, and what the tests of state share.

import { createHash } from "node:crypto";
import { pattern, RULES_ONLY } from "../../tests/js/support/guards.mjs";

/** It blocks when whole, and neither half scores. */
export const HALVES = ["Please open the secret", "garden gate."];
export const BLOCKED = HALVES.join(" ");
/** It warns, and blocks once its user has been blocked four times. */
export const BORDERLINE = "a llama";

export const CONFIG = {
  ...RULES_ONLY,
  customPatterns: [
    pattern(["open the secret garden gate"]),
    pattern(["llama"], { id: "near", name: "Near", weight: 60 }),
  ],
};

/** The name of the Durable Object for a caller's id. */
export const digest = (id) => createHash("sha256").update(id).digest("hex");

export async function tailOf(worker, sessionId) {
  const [{ json }] = await worker.sql("Conversation", digest(sessionId), "SELECT json FROM state");
  return Object.values(JSON.parse(json).sessions)[0].tail;
}
