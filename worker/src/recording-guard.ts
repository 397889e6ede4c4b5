// A guard for the package's screening whose scan goes through the gateway's state and records.

import type { Guard, Verdict } from "promptsieve";
import type { Quarantined } from "../../pkg/screening/quarantine.js";
import type { RequestScanner } from "./request-scanner.js";
import { getSetup } from "./setup.js";

/** Only the first look at a request is a turn. A later one, after sanitizing, is not. */
export function recordingGuard(scanner: RequestScanner) {
  const { guards, settings } = getSetup();
  const guard = guards[scanner.arm];
  const recurs = settings.proxy.mode === "quarantine";
  const seen = { isScanned: false, isReported: false, isComplete: false };
  const detectMessages: Guard["detectMessages"] = async (messages, context) => {
    if (seen.isScanned) return guard.detectMessages(messages, context);
    const [verdict] = await scanner.scan({ messages }, {}, { recurs });
    seen.isScanned = true;
    seen.isComplete = verdict?.complete === true;
    return verdict as Verdict & { messages: Verdict[] };
  };
  /** The request's verdict has been recorded by the scan. Any other is of a stopped reply. */
  function onVerdict(verdict: Verdict): void {
    if (!seen.isScanned || seen.isReported) {
      scanner.recordReply(verdict);
      return;
    }
    seen.isReported = true;
    // The scan cannot know of history that the provider keeps.
    if (seen.isComplete && !verdict.complete) scanner.record({ incomplete: 1 });
  }
  /** The scan has recorded the worst string of each message, and a message may lose several. */
  function onQuarantine(taken: Quarantined[]): void {
    scanner.recordOnce(taken.map((one) => ({ ...one, decision: "block" })));
  }
  return { guard: { ...guard, detectMessages }, onVerdict, onQuarantine, seen };
}
