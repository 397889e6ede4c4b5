// Written by `node scripts/constants.mjs` from src/wasm/constants.rs. Change the value in Rust.

export const CHANNELS = ["prompt", "document", "output"] as const;
export const PRESETS = ["paranoid", "balanced", "permissive"] as const;
export const THRESHOLDS = {
  paranoid: { warn: 15, block: 30 },
  balanced: { warn: 30, block: 70 },
  permissive: { warn: 70, block: 95 },
} as const;
export const SIGNATURE_RISK = 99.5;
export const MAX_BATCH = 100000;
export const MAX_ID_BYTES = 512;
export const MAX_JUDGE_REPLY_BYTES = 1048576;
export const MAX_TIMEOUT_MS = 600000;
export const DEFAULT_MAX_INPUT_LENGTH = 4000000;
export const DEFAULT_SESSION_TTL_MS = 3600000;
export const DEFAULT_USER_TTL_MS = 604800000;
