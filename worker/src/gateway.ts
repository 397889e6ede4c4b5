// The gateway on any host: its routes, and the classes of its stored objects.

export { app as default } from "./app.js";
export { Counters } from "./state/counters.js";
export { Conversation, Reputation } from "./state/memory.js";
export { Reviews } from "./state/reviews.js";
