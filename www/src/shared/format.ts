import type { Verdict } from "promptsieve";

export type Decision = Verdict["decision"];

export const DECIDED: Record<Decision, string> = {
  allow: "Allowed",
  warn: "Warned",
  block: "Blocked",
};

export const count = (n: number) => n.toLocaleString("en");

export const plural = (n: number, noun: string) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;

/** Never rounds a few to none, or most to all. */
export function percent(part: number, whole: number): string {
  const share = whole > 0 ? (100 * part) / whole : 0;
  if (share > 0 && share < 0.1) return "<0.1%";
  if (share > 99.9 && share < 100) return ">99.9%";
  return `${Number(share.toFixed(1))}%`;
}

/** Rounded down, so that a score under a threshold is never shown as reaching it. */
export const risk = (score: number) => `${Math.floor(score)}`;

export const messageOf = (error: unknown) => (error instanceof Error ? error.message : `${error}`);
