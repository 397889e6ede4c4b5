// Objects with none of the Worker's code, so that a test can write their storage first.

import { DurableObject } from "cloudflare:workers";

export class Conversation extends DurableObject {}
export class Reputation extends DurableObject {}
export class Counters extends DurableObject {}
export class Reviews extends DurableObject {}
export default { fetch: () => new Response() };
