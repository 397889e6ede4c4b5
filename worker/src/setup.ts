// The settings and guards, made once. At global scope, loading and compiling count towards
// start-up and not towards a request's CPU time.

import {
  type Channel,
  type Guard,
  type GuardConfig,
  PromptsieveError,
  type Verdict,
} from "promptsieve";
import { base, createGuard, createScanningGuard, variables } from "#host";
import { testIdOf } from "./experiment.js";
import { BadVariable, badSettingIn, readSettings, type Settings } from "./settings.js";

/** One of the two configurations of an A/B test. */
export type Arm = "a" | "b";

interface Setup {
  settings: Settings;
  guards: Record<Arm, Guard>;
  /** Has no cache and no rules of the operator's, so that the self-test always does the same work. */
  probe: Guard;
  /** Names the A/B test, if one is running. */
  testId: string | null;
}

/** Marks the context of a scan that is of no request, so that `onAlert` is not told of it. */
const AGAIN = Symbol();

export function configOf(arm: Arm): GuardConfig {
  const { configA, configB = configA } = getSetup().settings;
  return arm === "a" ? configA : configB;
}

/** The verdict on a stored text. It asks no judge and alerts nobody. */
export async function judgeAgain(
  arm: Arm,
  text: string,
  channel: Channel,
  guard = getSetup().guards[arm],
): Promise<Verdict> {
  const context = { channel, [AGAIN]: true };
  // Only `detect` leaves the event loop free, and only `detectSync` leaves the judge out.
  return configOf(arm).llmJudge ? guard.detectSync(text, context) : guard.detect(text, context);
}

function withoutRepeatedAlerts({ onAlert, ...settings }: GuardConfig): GuardConfig {
  if (typeof onAlert !== "function") return { ...settings, onAlert };
  return {
    ...settings,
    onAlert: (verdict, context) => AGAIN in context || onAlert(verdict, context),
  };
}

async function guardFrom(
  variable: string,
  settings: GuardConfig,
  create: (config: GuardConfig) => Promise<Guard> = createScanningGuard,
): Promise<Guard> {
  try {
    return await create(withoutRepeatedAlerts(settings));
  } catch (error) {
    if (!(error instanceof PromptsieveError)) throw error;
    throw badSettingIn(variable, error.message);
  }
}

async function createSetup({ config, source: origin }: typeof base): Promise<Setup> {
  const settings = readSettings(variables, config);
  // On its own first, so that a fault in it is not blamed on the config.
  (
    await guardFrom("PROMPTSIEVE_JUDGE", { ...settings.judge, layers: { ml: false } }, createGuard)
  ).dispose();
  const source = "PROMPTSIEVE_CONFIG" in variables ? "PROMPTSIEVE_CONFIG" : origin;
  const a = await guardFrom(source, settings.configA);
  const b = settings.configB ? await guardFrom("PROMPTSIEVE_CONFIG_B", settings.configB) : a;
  a.warmUp();
  // These use the patterns for secrets without a detector, which `warmUp` would go by.
  if (settings.storesText || settings.proxy.scanOutput) a.redact("warm up");
  // Guards share the compiled rules and the transformer, and start-up has only a second.
  if (b !== a && settings.configA.layers?.ml === false) b.warmUp();
  const probe = await createGuard({
    layers: { ml: settings.configA.layers?.ml },
    // Otherwise texts this plain would never reach the transformer.
    cascade: { ml: [0, 100] },
    performance: { cacheEnabled: false },
  });
  return { settings, guards: { a, b }, probe, testId: await testIdOf(settings) };
}

let setupOrError: Setup | Error;

/** The variable that kept the Worker from starting, if one did. */
export let badVariable: string | undefined;

async function setUp(from: typeof base): Promise<void> {
  // A Worker that threw here could not say what is wrong, so each request is told.
  setupOrError = await createSetup(from).catch((error: Error) => error);
  badVariable = setupOrError instanceof BadVariable ? setupOrError.variable : undefined;
}

await setUp(base);

/** For a Worker made of the package, which has no worker/config.ts to edit. */
export async function configure(config: GuardConfig): Promise<void> {
  const before = setupOrError;
  await setUp({ config, source: "the argument of configure()" });
  if (before instanceof Error) return;
  for (const guard of [...Object.values(before.guards), before.probe]) guard.dispose();
}

/** Results that were stored before tests had ids go to the test that is running at the upgrade. */
export const inheritingTestId = () => (badVariable ? null : getSetup().testId) ?? "unnamed";

export function getSetup(): Setup {
  if (setupOrError instanceof Error) throw setupOrError;
  return setupOrError;
}
