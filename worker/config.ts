// Settings that do not fit in a variable: rule packs, a tuning file, detectors of your own.
// The keys of PROMPTSIEVE_CONFIG replace those here.

import type { GuardConfig } from "promptsieve";

export const config: GuardConfig = {};
