// An MCP client keeps a server's instructions, and gives them out without a request. Version 2
// takes them from `server/discover`, which does not pass through the client's `request`.

import type { Fields } from "../screening/paths.js";

type Screen = (instructions: unknown, signal?: AbortSignal) => Promise<string | undefined>;
type Options = { signal?: AbortSignal };

/** `discover` and `getDiscoverResult` are version 2's. */
interface Holder {
  getInstructions(): string | undefined;
  connect?(transport: unknown, options?: Options): Promise<void>;
  discover?(options?: Options): Promise<Fields>;
  getDiscoverResult?(): Fields | undefined;
}

/** Gives a function that screens what the client holds now. Until then that is withheld. */
function guardGetters(client: Holder, screen: Screen) {
  const instructions = client.getInstructions.bind(client);
  const discovery = client.getDiscoverResult?.bind(client);
  /** What is left of each text that the client holds. */
  let kept = new Map<unknown, string | undefined>();
  client.getInstructions = () => kept.get(instructions());
  if (discovery) {
    client.getDiscoverResult = () => {
      const result = discovery();
      if (result?.instructions === undefined) return result;
      return { ...result, instructions: kept.get(result.instructions) };
    };
  }
  return async (signal?: AbortSignal) => {
    const screened = new Map<unknown, string | undefined>();
    for (const text of new Set([instructions(), discovery?.()?.instructions])) {
      if (text !== undefined) screened.set(text, await screen(text, signal));
    }
    kept = screened;
  };
}

export async function guardInstructions(client: Holder, screen: Screen): Promise<void> {
  const screenHeld = guardGetters(client, screen);
  const connect = client.connect?.bind(client);
  const discover = client.discover?.bind(client);
  if (connect) {
    client.connect = async (transport, options) => {
      await connect(transport, options);
      await screenHeld(options?.signal);
    };
  }
  if (discover) {
    client.discover = async (options) => {
      await discover(options);
      await screenHeld(options?.signal);
      return client.getDiscoverResult?.() as Fields;
    };
  }
  // It may be connected already.
  await screenHeld();
}
