// Finds what the model wrote in a provider's reply, whole or streamed.

import { messageOf, PromptsieveError } from "../errors.js";
import type { Failure } from "./failures.js";
import type { Writing } from "./holdback.js";
import { type Fields, isFields, type Path } from "./paths.js";

/** Every key under which the providers, and servers like them, put what the model writes. */
const WRITTEN = new Set([
  ...["content", "text", "refusal", "reasoning", "reasoning_content", "thinking", "transcript"],
  ...["partial_json", "completion", "code", "command", "stdout", "stderr", "logs"],
  ...["queries", "revised_prompt", "stringValue", "generation", "outputText", "output_text"],
]);
/** A tool call's arguments, under which every string is the model's. */
const ARGUMENTS = new Set(["arguments", "args", "input", "action", "actions", "operation"]);
const MAX_DEPTH = 64;

/** Whether a string at this place in a reply is the model's. */
export function isWrittenAt(path: Path): boolean {
  const keys = path.filter((step) => typeof step === "string");
  return WRITTEN.has(keys.at(-1) ?? "") || keys.some((key) => ARGUMENTS.has(key));
}

/** `path` leads to `value` within its event. */
function written(lane: string, value: unknown, path: Path, key = ""): Writing["texts"] {
  if (typeof value === "string") {
    return value && (WRITTEN.has(key) || ARGUMENTS.has(key)) ? [[lane, value, path]] : [];
  }
  if (!value || typeof value !== "object" || key === "logprobs") return [];
  if (path.length > MAX_DEPTH) return [[lane, JSON.stringify(value)]];
  const isList = Array.isArray(value);
  return Object.entries(value).flatMap(([own, child]) => {
    const name = isList ? (child?.index ?? own) : own;
    const deeper = [...path, isList ? Number(own) : own];
    return written(`${lane}${name}/`, child, deeper, isList || ARGUMENTS.has(key) ? key : own);
  });
}

/** The objects in a list, each with its path. */
const fieldsIn = (list: unknown, path: Path) =>
  (Array.isArray(list) ? list : []).flatMap((item, index): [Fields, Path][] =>
    isFields(item) ? [[item, [...path, index]]] : [],
  );

const wholesIn = (value: unknown) => written("", value, []).map(([, text]) => text);

/** The keys under which a whole reply holds the answer. The rest of it may echo the system prompt. */
const ANSWERS = [
  ...["choices", "output", "content", "completion", "candidates"],
  // The models behind Bedrock's invoke
  ...["generation", "generations", "results", "outputs"],
];

/** Undefined for a shape that is not known. */
export function textsInReply(reply: Fields): string[] | undefined {
  const keys = ANSWERS.filter((key) => (reply[key] ?? undefined) !== undefined);
  // Gemini gives no candidates for a prompt that it refuses.
  if (keys.length === 0) return reply.promptFeedback ? [] : undefined;
  return keys.flatMap((key) => wholesIn({ [key]: reply[key] }));
}

/** Without `alt=sse`, Gemini's stream is one list of chunks. */
export function textsInChunks(chunks: unknown[]): string[] {
  const lanes = new Map<string, string>();
  const writings = chunks.filter(isFields).map(writingOf);
  for (const [lane, text] of writings.flatMap(({ texts }) => texts)) {
    lanes.set(lane, (lanes.get(lane) ?? "") + text);
  }
  return [...lanes.values(), ...writings.flatMap(({ wholes }) => wholes ?? [])];
}

/** A part's place in its chunk says nothing, so a candidate's text is one lane and its thoughts another. */
function writingOfCandidates(candidates: unknown[]): Writing {
  const writing = { texts: [] as Writing["texts"], ends: [] as string[], wholes: [] as string[] };
  for (const [{ index = 0, content, finishReason }, at] of fieldsIn(candidates, ["candidates"])) {
    const parts = fieldsIn(isFields(content) && content.parts, [...at, "content", "parts"]);
    for (const [{ text, thought, ...rest }, path] of parts) {
      writing.texts.push(
        ...written(`${index}/${thought ? "thought" : "text"}/`, text, [...path, "text"], "text"),
      );
      if (text && !thought) writing.ends.push(`${index}/thought/`);
      const call = rest.functionCall;
      if (!isFields(call) || !Array.isArray(call.partialArgs)) {
        writing.wholes.push(...wholesIn(rest));
        continue;
      }
      writing.wholes.push(...wholesIn({ ...rest, functionCall: { ...call, partialArgs: [] } }));
      for (const [piece, own] of fieldsIn(call.partialArgs, [
        ...path,
        "functionCall",
        "partialArgs",
      ])) {
        const lane = `${index}/arguments/${piece.jsonPath}/`;
        writing.texts.push(...written(lane, piece, own));
        if (piece.jsonPath && !piece.willContinue) writing.ends.push(lane);
      }
    }
    if (finishReason) writing.ends.push(`${index}/`);
  }
  return writing;
}

export const decodedBytes = (base64: string) =>
  new TextDecoder().decode(Uint8Array.from(atob(base64), (char) => char.charCodeAt(0)));

export function encodedBytes(text: string): string {
  const bytes = new TextEncoder().encode(text);
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
}

/** Undefined for an event that is not Bedrock's. */
function writingOfBedrock(event: Fields): Writing | undefined {
  // Invoke's events hold the model's own, in base64.
  if (typeof event.bytes === "string") return writingIn(decodedBytes(event.bytes));
  const block = event.contentBlockDelta ?? event.contentBlockStop ?? event;
  if (isFields(block) && block.contentBlockIndex !== undefined) {
    const lane = `${block.contentBlockIndex}/`;
    const isStop = block.delta === undefined && block.start === undefined;
    const path = block === event ? ["delta"] : ["contentBlockDelta", "delta"];
    return { texts: written(lane, block.delta, path), ends: isStop ? [lane] : [] };
  }
  const { generation, outputText, outputs } = event;
  const texts = written("", { generation, outputText, outputs }, []);
  return texts.length > 0 ? { texts } : undefined;
}

function writingOfChoices(list: unknown[]): Writing {
  const choices = fieldsIn(list, ["choices"]);
  const lane = (choice: Fields) => `${choice.index ?? 0}/`;
  const ends = (choice: Fields) => {
    if (choice.finish_reason) return [lane(choice)];
    // Left open, the reasoning's last word would hold up the whole answer behind it.
    return isFields(choice.delta) && choice.delta.content ? [`${lane(choice)}delta/reasoning`] : [];
  };
  return {
    texts: choices.flatMap(([choice, path]) => written(lane(choice), choice, path)),
    ends: choices.flatMap(([choice]) => ends(choice)),
  };
}

export function writingOf(event: Fields): Writing {
  if (Array.isArray(event.choices)) return writingOfChoices(event.choices);
  if (Array.isArray(event.candidates)) return writingOfCandidates(event.candidates);
  const ofBedrock = event.type === undefined ? writingOfBedrock(event) : undefined;
  if (ofBedrock) return ofBedrock;
  const type = String(event.type);
  if (type.startsWith("content_block_")) {
    const lane = `${event.index}/`;
    const { text, thinking, ...rest } = isFields(event.content_block) ? event.content_block : {};
    return {
      texts: written(lane, event.delta ?? { text, thinking }, [
        event.delta ? "delta" : "content_block",
      ]),
      ends: type.endsWith("_stop") ? [lane] : [],
      wholes: wholesIn(rest),
    };
  }
  if (type.endsWith(".delta")) {
    const part = event.content_index ?? event.summary_index ?? event.command_index;
    const lane = `${event.output_index}/${type}/${part}/`;
    return {
      texts: type.endsWith("audio.delta") ? [] : written(lane, event.delta, ["delta"], "text"),
    };
  }
  if (type === "completion") return { texts: written("completion/", event, []) };
  // The other events hold whole texts, which need not have come as deltas before.
  const wholes = wholesIn(isFields(event.response) ? event.response.output : event);
  return { texts: [], ends: type.endsWith(".done") ? [`${event.output_index}/`] : [], wholes };
}

/** What the data of one event adds to the reply. */
export function writingIn(data: string): Writing {
  if (data === "[DONE]") return { texts: [], ends: [""] };
  try {
    const event: unknown = JSON.parse(data);
    if (isFields(event)) return writingOf(event);
  } catch {
    // Data that is not JSON is scanned as it stands.
  }
  return { texts: data ? [["data/", data]] : [] };
}

/** A 400, because the clients would pay for the same reply again after a 5xx. */
export function replyFailure(error: unknown): Failure {
  const isBlocked = error instanceof PromptsieveError && error.code === "blocked";
  const message = `promptsieve stopped the reply: ${messageOf(error)}`;
  return { status: 400, code: isBlocked ? "output_blocked" : "unscannable", message };
}
