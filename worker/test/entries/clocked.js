// The Worker, with a clock that a test can put forward.

import app from "../../src/gateway.js";

const { now } = Date;
let aheadMs = 0;
Date.now = () => now() + aheadMs;

export default app.post("/inside/later", async (c) => {
  aheadMs += await c.req.json();
  return c.json(aheadMs);
});
