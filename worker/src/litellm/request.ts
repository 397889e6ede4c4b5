// A request from LiteLLM. Only its messages say whose words a text is, and only its `texts` can be
// changed in every release, so the messages are screened and the changes carried over.

import type { Edit } from "../../../pkg/screening/edits.js";
import { isFields, nameOf, type Path, valueAt } from "../../../pkg/screening/paths.js";
import { findInRequest } from "../../../pkg/screening/providers.js";
import type { Found, Part } from "../../../pkg/screening/screen.js";
import { type Answer, blocked, type Call, NONE } from "./call.js";

/** Each is a search through all of the messages. Texts past this many are scanned by themselves. */
const MAX_SEARCHES = 100;

type Body = Pick<Call, "tools" | "messages" | "texts"> & { tool_calls: unknown[] };

function contentsOf(messages: unknown[]): { text: string; path: Path }[] {
  return messages.flatMap((message, index) => {
    const path = ["messages", index, "content"];
    const content = isFields(message) ? message.content : undefined;
    if (typeof content === "string") return [{ text: content, path }];
    if (!Array.isArray(content)) return [];
    return content.flatMap((block, i) =>
      typeof block?.text === "string" ? [{ text: block.text, path: [...path, i, "text"] }] : [],
    );
  });
}

/**
 * Where each text stands in the body: in a message, or else by itself. Undefined for one that is part of
 * a longer string, as when LiteLLM has joined the blocks of another API's message.
 */
function placesOf({ texts, messages }: Call): (Path | undefined)[] {
  const contents = contentsOf(messages);
  const unclaimed = new Map<string, Path[]>();
  for (const { text, path } of contents.toReversed()) {
    const paths = unclaimed.get(text) ?? [];
    paths.push(path);
    unclaimed.set(text, paths);
  }
  let searches = 0;
  return texts.map((text, index) => {
    const path = unclaimed.get(text)?.pop();
    if (path) return path;
    const isWithin = ++searches <= MAX_SEARCHES && contents.some((one) => one.text.includes(text));
    return isWithin ? undefined : ["texts", index];
  });
}

export class GuardedRequest {
  readonly body: Body;
  readonly #places: (Path | undefined)[];

  constructor(readonly call: Call) {
    const { tools, messages, texts, toolCalls } = call;
    this.body = { tools, messages, texts, tool_calls: toolCalls };
    this.#places = placesOf(call);
  }

  /** `body` is the request's own, or that after some changes. */
  find(trustSystem: boolean, body = this.body): Found {
    const { tools, messages } = body;
    const { toolCalls, hasImages } = this.call;
    const found = findInRequest({ tools, messages }, trustSystem);
    const isChat = messages.length > 0;
    // With no conversation they are what a user typed. Beside one, nothing says that they are.
    const role = isChat ? "tool" : "user";
    const others = this.#places.flatMap((path): Part[] =>
      path?.[0] === "texts" ? [{ path, role }] : [],
    );
    // A conversation holds its own calls and images.
    if (!isChat && toolCalls.length > 0)
      others.unshift({ path: ["tool_calls"], role: "assistant" });
    const hasUnseen = found.hasUnseen || (!isChat && hasImages);
    return { parts: [...others, ...found.parts], hasUnseen };
  }

  /** A change that LiteLLM would not apply becomes a refusal, or the text would go on as it came. */
  answer(edits: Edit[], body: Body): Answer {
    if (edits.length === 0) return NONE;
    const editsOf = (key: string) => edits.filter(([path]) => path[0] === key);
    const placed = new Set(this.#places.map((path) => JSON.stringify(path)));
    const beyondTexts = editsOf("messages").filter(([path]) => !placed.has(JSON.stringify(path)));
    // LiteLLM applies either the messages or the texts, and takes an empty list for no change.
    const canSendMessages = this.call.takesMessages && editsOf("texts").length === 0;
    const [stuck]: (Edit | undefined)[] = [
      ...(canSendMessages ? [] : beyondTexts),
      ...(body.tools?.length ? [] : editsOf("tools")),
      ...editsOf("tool_calls"),
    ];
    if (stuck) {
      return blocked(
        `promptsieve refused ${nameOf(stuck[0])}: it needs a change that LiteLLM cannot make`,
      );
    }
    const texts = this.call.texts.map((text, index) => {
      const place = this.#places[index];
      const changed = place && valueAt(body, place);
      return typeof changed === "string" ? changed : text;
    });
    return {
      action: "GUARDRAIL_INTERVENED",
      texts,
      ...(editsOf("tools").length > 0 ? { tools: body.tools } : {}),
      ...(beyondTexts.length > 0 ? { structured_messages: body.messages } : {}),
    };
  }
}
