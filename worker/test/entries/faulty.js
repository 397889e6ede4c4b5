// The Worker, with objects that fail as the variable FAULTS says: { "Counters": "hangs" }.

import { variables } from "#host";
import * as real from "../../src/gateway.js";

const FAULTS = {
  throws: () => Promise.reject(new Error("the disk is full")),
  hangs: () => new Promise((resolve) => setTimeout(resolve, 600_000)),
  async "throws afterwards"(work) {
    await work();
    throw new Error("the write was lost");
  },
};

function faulty(name, Real, methods) {
  const fault = FAULTS[JSON.parse(variables.FAULTS)[name]];
  class Faulty extends Real {}
  for (const method of fault ? methods : []) {
    Faulty.prototype[method] = function (...args) {
      return fault(() => Real.prototype[method].apply(this, args));
    };
  }
  return Faulty;
}

export const Conversation = faulty("Conversation", real.Conversation, ["scan", "ping"]);
export const Reputation = faulty("Reputation", real.Reputation, ["scan", "ping"]);
export const Counters = faulty("Counters", real.Counters, ["add", "read"]);
const WithExamples = faulty("Examples", real.Reviews, ["examplesSince"]);
export const Reviews = faulty("Reviews", WithExamples, [
  "add",
  "addUnknown",
  "list",
  "get",
  "label",
  "remove",
]);
export default real.default;
