// Values to mask, and a config that masks them.

import { noise } from "./leaks.mjs";

export const JANE = "jane@example.com";
export const OMAR = "omar@example.com";
/** JSON has to escape it. */
export const PASSWORD = `${noise(5)}"${noise(6)}\\,${noise(7)}`;

export const STAFF = {
  id: "staff-id",
  name: "Staff number",
  category: "pii",
  patterns: [{ source: "EMP-\\d{6}", flags: "" }],
  weight: 100,
  action: "redact",
};

export const REDACTING = {
  detectors: [
    { name: "pii", action: "redact" },
    { name: "secrets", action: "redact" },
  ],
  customPatterns: [STAFF],
};
