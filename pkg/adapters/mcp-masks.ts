// The action `redact` between an MCP server and a model. Results go to the model, so they are
// masked, and the model's arguments go to the server, so they are restored.

import { tableOf } from "../masking/masks.js";
import { MaskTable } from "../masking/table.js";
import { withValues } from "../screening/edits.js";
import type { Fields } from "../screening/paths.js";
import { Redaction } from "../screening/redaction/redaction.js";
import { ReplyRewriter } from "../screening/redaction/reply.js";
import type { Screener, ScreenOptions } from "../screening/screen.js";
import type { Masks } from "../types.js";
import { readResult } from "./mcp-results.js";
import { Reading } from "./reading.js";

export const MASKS_OPTION = {
  masks: {
    is: "the result of guard.createMasks()",
    fits: (masks: unknown) => tableOf(masks) !== undefined,
  },
};
/** Lists are left alone, since their names and addresses must be given back as they are. */
const MASKED = ["tools/call", "tasks/result", "resources/read", "prompts/get"];

export class McpMasks {
  readonly #begin: () => Redaction | undefined;
  readonly #restoresArguments: boolean;

  constructor(guard: Screener, options: ScreenOptions & { masks?: Masks | undefined }) {
    const table =
      tableOf(options.masks) ?? new MaskTable({ restoreSecrets: options.restoreSecrets });
    this.#restoresArguments = options.restore ?? false;
    // Whoever holds the masks restores with them, whether or not the arguments are restored here.
    const restore = this.#restoresArguments || options.masks !== undefined;
    this.#begin = () => Redaction.begin(guard, { ...options, restore }, { table });
  }

  request<Request extends { method: string }>(request: Request): Request {
    if (!this.#restoresArguments || !MASKED.includes(request.method)) return request;
    return withValues(request, ReplyRewriter.of(this.#begin(), "none")?.whole(request) ?? []);
  }

  result(method: string, result: Fields): Fields {
    return MASKED.includes(method)
      ? this.#masked(result, () => readResult(method, result))
      : result;
  }

  error(error: Fields): Fields {
    const reading = new Reading(error);
    reading.add([], "tool");
    return this.#masked(error, () => reading);
  }

  #masked(body: Fields, read: () => Reading<Fields>): Fields {
    const redaction = this.#begin();
    return redaction ? withValues(body, read().mask(redaction)) : body;
  }
}
