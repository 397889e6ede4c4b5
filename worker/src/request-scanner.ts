// One request's way through the gateway: its configuration, its state, its records, the shadow
// configuration and the alerts.

import type { Context, Message, Verdict } from "promptsieve";
import { waitUntil } from "#host";
import { MAX_ID_BYTES } from "../../pkg/constants.js";
import { internalsOf } from "../../pkg/internals.js";
import { sendAlerts } from "./alerts.js";
import { hex, sha256, utf8 } from "./digest.js";
import type { Env } from "./env.js";
import { ApiError, logFailure } from "./errors.js";
import { limitRate } from "./rate.js";
import { actionOf, countsOf, reviewOf, store } from "./records.js";
import { type Finding, findingIn, MAX_RECURRING, recurringId, storeUnknown } from "./recurring.js";
import {
  resultOf,
  runScan,
  type ScanJob,
  type ScanResult,
  type StoredData,
  type Subject,
} from "./scan-job.js";
import { type Arm, getSetup } from "./setup.js";
import { addCounts, type Counts, testPrefix } from "./state/counters.js";
import { scanWithStoredState } from "./state/memory.js";
import type { NewReview } from "./state/reviews.js";
import { refreshExamples } from "./taught.js";

/** The window of the limiter in wrangler.toml. */
const USER_RATE_PERIOD_S = 60;

type Ids = Pick<Context, "sessionId" | "userId">;

async function digestOf(key: string, id: unknown): Promise<string | undefined> {
  if (id === undefined) return undefined;
  if (typeof id === "string" && id && utf8(id).length <= MAX_ID_BYTES) return hex(await sha256(id));
  throw new ApiError(400, "invalid_input", `${key} must be a string of 1 to ${MAX_ID_BYTES} bytes`);
}

/** The same id always lands in the same arm, and stays in B as B's share grows. */
function armOf({ userId, sessionId }: Ids): Arm {
  const id = userId ?? sessionId;
  const position = id ? Number.parseInt(id.slice(0, 8), 16) / 2 ** 32 : 1 - Number.EPSILON;
  return 100 * position < getSetup().settings.percentB ? "b" : "a";
}

function noteMissingState(
  verdict: Verdict & { messages?: Verdict[]; messageIndex?: number },
  missing: StoredData[],
): void {
  const states = missing.filter((data) => data !== "examples");
  const note =
    states.length > 0
      ? ` Storage failed, so it was judged without its ${states.join(" and ")}.`
      : " Some taught examples had not been loaded, so it was judged without them.";
  verdict.complete = false;
  verdict.explanation += note;
  // A proxy's refusal quotes this message's own explanation.
  const explained = verdict.messages?.[verdict.messageIndex ?? -1];
  if (explained) explained.explanation += note;
}

export class RequestScanner {
  /** Names the verdict in the review queue, in alerts and in feedback. */
  readonly id = crypto.randomUUID();
  readonly arm: Arm;
  /** In the place of `id`, where the verdict's review is named after its text. */
  #recurringId: string | undefined;
  readonly #lacked: Promise<StoredData[]>[] = [];
  #hasLacked = false;

  private constructor(
    readonly env: Env,
    readonly route: string,
    readonly ids: Ids,
    /** Whether a proxy sent the request on. Its records wait for that. */
    readonly wasSent: Promise<boolean> | undefined,
  ) {
    this.arm = armOf(ids);
  }

  static async begin(
    env: Env,
    route: string,
    given: Record<string, unknown>,
    wasSent?: Promise<boolean>,
  ): Promise<RequestScanner> {
    const sessionId = await digestOf("sessionId", given.sessionId);
    const userId = await digestOf("userId", given.userId);
    if (userId) await limitRate(env.USER_LIMITER, userId, USER_RATE_PERIOD_S);
    return new RequestScanner(env, route, { sessionId, userId }, wasSent);
  }

  idOf(subject: Subject, index: number): string {
    return "texts" in subject ? `${this.id}.${index}` : this.verdictId;
  }

  get verdictId(): string {
    return this.#recurringId ?? this.id;
  }

  /** The verdicts are being stored when this resolves. `lacked` waits for that. */
  async scan(
    subject: Subject,
    context: ScanJob["context"],
    { recurs = false } = {},
  ): Promise<Verdict[]> {
    const { id, arm, ids } = this;
    const { revision, isKnown } = await refreshExamples(this.env);
    // Most gateways have no examples, so not knowing of any leaves a verdict complete.
    if (!isKnown) this.#lacked.push(Promise.resolve(["examples"]));
    const job: ScanJob = {
      id,
      subject,
      context: { ...context, ...ids },
      arm,
      states: [],
      revision,
    };
    if ("messages" in subject && (ids.sessionId || ids.userId)) {
      // The job is copied on its way to each Durable Object.
      job.subject = {
        messages: internalsOf(getSetup().guards[arm]).withoutMedia(subject.messages),
      };
    }
    const outcome = resultOf(await scanWithStoredState(this.env, job));
    const { verdicts, lacked } = outcome;
    if (lacked.length > 0) for (const verdict of verdicts) noteMissingState(verdict, lacked);
    this.#lacked.push(Promise.resolve(lacked));
    if (recurs && "messages" in subject) await this.#recordHistory(subject.messages, verdicts[0]);
    this.#keep(this.#recordVerdicts(job, verdicts, recurs));
    const { testId } = getSetup();
    if (testId) {
      waitUntil(
        this.#runShadowScan(testId, job, outcome).catch((error) =>
          logFailure("shadow scan", error),
        ),
      );
    }
    return verdicts;
  }

  /** For what later requests will hold again. */
  recordOnce(findings: Finding[]): void {
    if (findings.length === 0) return;
    const { env, ids, arm, route } = this;
    const reviews = findings.slice(-MAX_RECURRING).map(async (finding) => {
      const job = { subject: { text: finding.text }, context: ids, arm };
      return reviewOf(await recurringId(env, ids, finding), route, job, 0, finding);
    });
    const storing = Promise.all(reviews).then(async (all) =>
      storeUnknown(env, await this.#withActions(all)),
    );
    this.#lacked.push(storing.then(({ lacked }) => lacked));
    waitUntil(storing.then(({ added }) => sendAlerts(env, added)));
  }

  async #recordHistory(
    messages: readonly Message[],
    verdict: (Verdict & { messages?: Verdict[] }) | undefined,
  ): Promise<void> {
    const findings = (verdict?.messages ?? []).flatMap((own, index) =>
      own.decision === "allow" ? [] : findingIn(messages, index, own),
    );
    // A refusal is for the newest turn, whatever else the history holds.
    const named = findings.findLast(({ decision }) => decision === verdict?.decision);
    if (!named) return;
    this.#recurringId = await recurringId(this.env, this.ids, named);
    this.recordOnce([...findings.filter((finding) => finding !== named), named]);
  }

  /** A reply that was stopped. Its text is not kept, since it is likely to hold the leak. */
  recordReply(verdict: Verdict): void {
    const context = { ...this.ids, channel: "output" as const };
    const job = { subject: { texts: [] }, context, arm: this.arm };
    const action = getSetup().settings.proxy.mode === "monitor" ? "passed" : "refused";
    const counts = { ...countsOf([verdict], "reply:"), [`reply:${verdict.decision}:${action}`]: 1 };
    const review = reviewOf(`${this.id}.reply`, this.route, job, 0, verdict);
    this.#keep(review.then((one) => this.#store(counts, [{ ...one, action }])));
  }

  async #withActions(reviews: NewReview[]): Promise<NewReview[]> {
    const wasSent = await this.wasSent;
    if (wasSent === undefined) return reviews;
    return reviews.map((review) => ({ ...review, action: actionOf(review.decision, wasSent) }));
  }

  async #recordVerdicts(job: ScanJob, verdicts: Verdict[], recurs: boolean): Promise<StoredData[]> {
    const counts = countsOf(verdicts);
    // Waiting first lets a proxy's request go out before its text is made fit to store.
    if ((await this.wasSent) && counts.block)
      counts[`block:${actionOf("block", true)}`] = counts.block;
    const reviews: NewReview[] = [];
    for (const [i, verdict] of verdicts.entries()) {
      if (verdict.decision === "allow" || recurs) continue;
      reviews.push(await reviewOf(this.idOf(job.subject, i), this.route, job, i, verdict));
    }
    return this.#store(counts, await this.#withActions(reviews));
  }

  record(counts: Counts): void {
    this.#keep(this.#store(counts, []));
  }

  #store(counts: Counts, reviews: NewReview[]): Promise<StoredData[]> {
    waitUntil(sendAlerts(this.env, reviews));
    return store(this.env, counts, reviews);
  }

  #keep(storing: Promise<StoredData[]>): void {
    this.#lacked.push(storing);
    waitUntil(storing);
  }

  /** A response waits for this, so that a restart loses nothing that a caller was told. */
  async lacked(): Promise<StoredData[]> {
    const lacked = [...new Set((await Promise.all(this.#lacked)).flat())];
    if (lacked.length > 0 && !this.#hasLacked) this.env.onCounts?.({ storageFailed: 1 });
    this.#hasLacked ||= lacked.length > 0;
    return lacked;
  }

  async #runShadowScan(
    testId: string,
    job: ScanJob,
    { verdicts, before }: ScanResult,
  ): Promise<void> {
    // The response goes out first.
    await this.lacked();
    await new Promise((resolve) => setTimeout(resolve, 1));
    const arm = this.arm === "a" ? "b" : "a";
    const shadow = resultOf(await runScan({ ...job, arm, states: before }));
    const counts: Counts = {};
    const disputed: NewReview[] = [];
    for (const [i, own] of verdicts.entries()) {
      const other = shadow.verdicts[i] as Verdict;
      const [a, b] = this.arm === "a" ? [own, other] : [other, own];
      addCounts(counts, { [`${testPrefix(testId)}${a.decision}:${b.decision}`]: 1 });
      if (own.decision === other.decision) continue;
      // Whichever objected has the signals that say where to look.
      const { signals } = own.decision === "allow" ? other : own;
      const review = await reviewOf(this.idOf(job.subject, i), this.route, job, i, {
        ...own,
        signals,
      });
      disputed.push({ ...review, otherDecision: other.decision, testId });
    }
    await store(this.env, counts, await this.#withActions(disputed));
  }
}
