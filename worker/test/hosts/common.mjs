// What the tests' two hosts share.

/** Where the gateway under test runs: `workerd`, or with GATEWAY_HOST=node, `promptsieve serve`. */
export const HOST = process.env.GATEWAY_HOST || "workerd";
if (HOST !== "workerd" && HOST !== "node") throw new Error("GATEWAY_HOST must be workerd or node");

/** The options of a test or a suite that is about one host. */
export const onlyOn = (host) => ({ skip: HOST !== host && `only on ${host}` });

export const KEY = "key-for-tests";
export const ADMIN_KEY = "admin-key-for-tests";

/** Nothing can listen on port 0, so a test that forgets its mock reaches no provider. */
const NOWHERE = "http://127.0.0.1:0";

/** Every provider is `upstream`, an origin. */
export const varsFor = (upstream = NOWHERE) => ({
  PROMPTSIEVE_KEY: KEY,
  PROMPTSIEVE_ADMIN_KEY: ADMIN_KEY,
  // A busy test machine must not pass for hung storage.
  PROMPTSIEVE_STORAGE_TIMEOUT_MS: "60000",
  OPENAI_BASE_URL: `${upstream}/v1`,
  ANTHROPIC_BASE_URL: upstream,
  GOOGLE_BASE_URL: upstream,
  BEDROCK_BASE_URL: upstream,
});
