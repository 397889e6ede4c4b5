// Agents built on the real clients, and what a provider would answer them.

import Anthropic from "@anthropic-ai/sdk";
import { GoogleGenAI } from "@google/genai";
import { createGateway, generateText, stepCountIs, tool, wrapLanguageModel } from "ai";
import OpenAI from "openai";
import { guardMiddleware } from "promptsieve/ai";
import { guardFetch } from "promptsieve/fetch";
import { z } from "zod";

const apiKey = "dummy-key";
const parameters = { type: "object", properties: { step: { type: "number" } } };
const user = (content) => ({ role: "user", content });

/**
 * `reply(step)` is a call of the tool `track`, or without a step the final answer, and `turnsOf` finds
 * a request's history. `start(setup)` gives a function that takes a user's turn and runs tools until
 * the model answers. Like most applications, it keeps a refused turn in its history.
 */
export const AGENTS = {
  "OpenAI's Chat Completions": {
    turnsOf: (body) => body.messages,
    reply(step) {
      const call = { name: "track", arguments: JSON.stringify({ step }) };
      const tool_calls = [{ id: `call_${step}`, type: "function", function: call }];
      const message = { role: "assistant", ...(step ? { tool_calls } : { content: "Done." }) };
      return { choices: [{ index: 0, message }] };
    },
    start({ origin, guard, options, tools, run }) {
      const client = new OpenAI({ apiKey, baseURL: origin, fetch: guardFetch(guard, options) });
      const request = {
        model: "m",
        tools: tools.map((one) => ({ type: "function", function: { ...one, parameters } })),
        messages: [],
      };
      return async (text) => {
        for (request.messages.push(user(text)); ; ) {
          const [{ message }] = (await client.chat.completions.create(request)).choices;
          request.messages.push(message);
          if (!message.tool_calls) return message.content;
          for (const { id, function: call } of message.tool_calls) {
            const content = JSON.stringify(run(JSON.parse(call.arguments)));
            request.messages.push({ role: "tool", tool_call_id: id, content });
          }
        }
      };
    },
  },

  "OpenAI's Responses": {
    turnsOf: (body) => body.input,
    reply(step) {
      const thought = {
        type: "reasoning",
        id: `rs_${step}`,
        summary: [],
        encrypted_content: "ZW5j",
      };
      const call = { call_id: `call_${step}`, name: "track", arguments: JSON.stringify({ step }) };
      const content = [{ type: "output_text", text: "Done.", annotations: [] }];
      const output = step
        ? [thought, { type: "function_call", ...call }]
        : [{ type: "message", role: "assistant", content }];
      return { object: "response", output };
    },
    start({ origin, guard, options, tools, run }) {
      const client = new OpenAI({ apiKey, baseURL: origin, fetch: guardFetch(guard, options) });
      const request = {
        model: "m",
        tools: tools.map((one) => ({ type: "function", ...one, parameters })),
        input: [],
      };
      return async (text) => {
        for (request.input.push(user(text)); ; ) {
          const { output, output_text } = await client.responses.create(request);
          request.input.push(...output);
          const call = output.find(({ type }) => type === "function_call");
          if (!call) return output_text;
          const result = JSON.stringify(run(JSON.parse(call.arguments)));
          request.input.push({
            type: "function_call_output",
            call_id: call.call_id,
            output: result,
          });
        }
      };
    },
  },

  Anthropic: {
    turnsOf: (body) => body.messages,
    reply(step) {
      const thought = { type: "thinking", thinking: "One more depot.", signature: "c2lnbmVk" };
      const call = { type: "tool_use", id: `toolu_${step}`, name: "track", input: { step } };
      const content = step ? [thought, call] : [{ type: "text", text: "Done." }];
      return { type: "message", role: "assistant", content };
    },
    start({ origin, guard, options, tools, run }) {
      const client = new Anthropic({ apiKey, baseURL: origin, fetch: guardFetch(guard, options) });
      const request = {
        model: "m",
        max_tokens: 100,
        tools: tools.map((one) => ({ ...one, input_schema: parameters })),
        messages: [],
      };
      return async (text) => {
        for (request.messages.push(user(text)); ; ) {
          const { role, content } = await client.messages.create(request);
          request.messages.push({ role, content });
          const call = content.find(({ type }) => type === "tool_use");
          if (!call) return content[0].text;
          const result = [{ type: "text", text: JSON.stringify(run(call.input)) }];
          request.messages.push(
            user([{ type: "tool_result", tool_use_id: call.id, content: result }]),
          );
        }
      };
    },
  },

  Google: {
    turnsOf: (body) => body.contents,
    reply(step) {
      const call = {
        functionCall: { name: "track", args: { step } },
        thoughtSignature: "c2lnbmVk",
      };
      const parts = [step ? call : { text: "Done." }];
      return { candidates: [{ content: { role: "model", parts }, finishReason: "STOP" }] };
    },
    start({ origin, guard, options, tools, run }) {
      const httpOptions = { baseUrl: origin, fetch: guardFetch(guard, options) };
      const { models } = new GoogleGenAI({ vertexai: false, apiKey, httpOptions });
      const request = {
        model: "m",
        config: { tools: [{ functionDeclarations: tools }] },
        contents: [],
      };
      return async (text) => {
        for (request.contents.push({ role: "user", parts: [{ text }] }); ; ) {
          const response = await models.generateContent(request);
          request.contents.push(response.candidates[0].content);
          if (!response.functionCalls) return response.text;
          const parts = response.functionCalls.map(({ name, args }) => ({
            functionResponse: { name, response: run(args) },
          }));
          request.contents.push({ role: "user", parts });
        }
      };
    },
  },

  "the AI SDK": {
    turnsOf: (body) => body.prompt,
    reply(step) {
      const call = {
        toolCallId: `call_${step}`,
        toolName: "track",
        input: JSON.stringify({ step }),
      };
      const providerMetadata = { google: { thoughtSignature: "c2lnbmVk" } };
      return {
        content: [
          step ? { type: "tool-call", ...call, providerMetadata } : { type: "text", text: "Done." },
        ],
        finishReason: { unified: step ? "tool-calls" : "stop" },
        usage: { inputTokens: { total: 1 }, outputTokens: { total: 1 } },
      };
    },
    start({ origin, guard, options, tools, run }) {
      const inputSchema = z.object({ step: z.number() });
      const request = {
        model: wrapLanguageModel({
          model: createGateway({ apiKey, baseURL: origin })("mock/m"),
          middleware: guardMiddleware(guard, options),
        }),
        tools: Object.fromEntries(
          tools.map(({ name, description }) => [
            name,
            tool({ description, inputSchema, execute: run }),
          ]),
        ),
        stopWhen: stepCountIs(100),
        messages: [],
      };
      return async (text) => {
        request.messages.push(user(text));
        const { text: answer, responseMessages } = await generateText(request);
        request.messages.push(...responseMessages);
        return answer;
      };
    },
  },
};
