// Finds what the model wrote in a provider's reply, whole or streamed.

import { messageOf, PromptsieveError } from "../errors.js";
import type { Failure } from "./failures.js";
import type { Writing } from "./holdback.js";
import { type Fields, isFields } from "./paths.js";

/** Every key under which the providers, and servers like them, put what the model writes. */
const WRITTEN = new Set([
  ...["content", "text", "refusal", "reasoning", "reasoning_content", "thinking", "transcript"],
  ...["partial_json", "completion", "code", "command", "stdout", "stderr", "logs"],
  ...["queries", "revised_prompt", "stringValue", "generation", "outputText"],
]);
/** A tool call's arguments, under which every string is the model's. */
const ARGUMENTS = new Set(["arguments", "args", "input", "action", "actions", "operation"]);
const MAX_DEPTH = 64;

function written(lane: string, value: unknown, key = "", depth = 0): Writing["texts"] {
  if (typeof value === "string") {
    return value && (WRITTEN.has(key) || ARGUMENTS.has(key)) ? [[lane, value]] : [];
  }
  if (!value || typeof value !== "object" || key === "logprobs") return [];
  if (depth > MAX_DEPTH) return [[lane, JSON.stringify(value)]];
  const isList = Array.isArray(value);
  return Object.entries(value).flatMap(([own, child]) => {
    const name = isList ? (child?.index ?? own) : own;
    return written(`${lane}${name}/`, child, isList || ARGUMENTS.has(key) ? key : own, depth + 1);
  });
}

const wholesIn = (value: unknown) => written("", value).map(([, text]) => text);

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
function writingOfCandidates(candidates: Fields[]): Writing {
  const writing = { texts: [] as Writing["texts"], ends: [] as string[], wholes: [] as string[] };
  for (const { index = 0, content, finishReason } of candidates) {
    const parts = isFields(content) && Array.isArray(content.parts) ? content.parts : [];
    for (const { text, thought, ...rest } of parts.filter(isFields)) {
      writing.texts.push(...written(`${index}/${thought ? "thought" : "text"}/`, text, "text"));
      if (text && !thought) writing.ends.push(`${index}/thought/`);
      const call = rest.functionCall;
      const isPiece = isFields(call) && call.partialArgs !== undefined;
      const pieces = wholesIn(rest);
      if (isPiece) writing.texts.push([`${index}/arguments/`, pieces.join("")]);
      else writing.wholes.push(...pieces);
    }
    if (finishReason) writing.ends.push(`${index}/`);
  }
  return writing;
}

/** Undefined for an event that is not Bedrock's. */
function writingOfBedrock(event: Fields): Writing | undefined {
  // Invoke's events hold the model's own, in base64.
  if (typeof event.bytes === "string") {
    const bytes = Uint8Array.from(atob(event.bytes), (char) => char.charCodeAt(0));
    return writingIn(new TextDecoder().decode(bytes));
  }
  const block = event.contentBlockDelta ?? event.contentBlockStop ?? event;
  if (isFields(block) && block.contentBlockIndex !== undefined) {
    const lane = `${block.contentBlockIndex}/`;
    const isStop = block.delta === undefined && block.start === undefined;
    return { texts: written(lane, block.delta), ends: isStop ? [lane] : [] };
  }
  const { generation, outputText, outputs } = event;
  const texts = written("", { generation, outputText, outputs });
  return texts.length > 0 ? { texts } : undefined;
}

function writingOfChoices(choices: Fields[]): Writing {
  const lane = (choice: Fields) => `${choice.index ?? 0}/`;
  const ends = (choice: Fields) => {
    if (choice.finish_reason) return [lane(choice)];
    // Left open, the reasoning's last word would hold up the whole answer behind it.
    return isFields(choice.delta) && choice.delta.content ? [`${lane(choice)}delta/reasoning`] : [];
  };
  return {
    texts: choices.flatMap((choice) => written(lane(choice), choice)),
    ends: choices.flatMap(ends),
  };
}

function writingOf(event: Fields): Writing {
  if (Array.isArray(event.choices)) return writingOfChoices(event.choices.filter(isFields));
  if (Array.isArray(event.candidates))
    return writingOfCandidates(event.candidates.filter(isFields));
  const ofBedrock = event.type === undefined ? writingOfBedrock(event) : undefined;
  if (ofBedrock) return ofBedrock;
  const type = String(event.type);
  if (type.startsWith("content_block_")) {
    const lane = `${event.index}/`;
    const { text, thinking, ...rest } = isFields(event.content_block) ? event.content_block : {};
    return {
      texts: written(lane, event.delta ?? { text, thinking }),
      ends: type.endsWith("_stop") ? [lane] : [],
      wholes: wholesIn(rest),
    };
  }
  if (type.endsWith(".delta")) {
    const part = event.content_index ?? event.summary_index ?? event.command_index;
    const lane = `${event.output_index}/${type}/${part}/`;
    return { texts: type.endsWith("audio.delta") ? [] : written(lane, event.delta, "text") };
  }
  if (type === "completion") return { texts: written("completion/", event) };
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
