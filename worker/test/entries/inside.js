// The Worker, with routes that look inside it.

import { app } from "../../src/app.js";
import { readSettings } from "../../src/settings.js";
import { getSetup } from "../../src/setup.js";

export * from "../../src/gateway.js";

const routes = [...app.routes];

export default app
  .get("/inside/routes", (c) => c.json(routes))
  .get("/inside/state", (c) => c.json(Object.values(getSetup().guards).map((g) => g.exportState())))
  .post("/inside/settings", async (c) => c.json(readSettings(await c.req.json(), {})));
