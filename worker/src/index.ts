export { app as default } from "./app.js";
export { Promptsieve } from "./rpc.js";
export { Counters } from "./state/counters.js";
export { Conversation, Reputation } from "./state/memory.js";
export { Reviews } from "./state/reviews.js";
