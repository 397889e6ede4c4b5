// The Worker. A deploy fails if it exports anything but a handler, a class or a function.

export { Conversation, Counters, default, Reputation, Reviews } from "./gateway.js";
export { Promptsieve } from "./rpc.js";
