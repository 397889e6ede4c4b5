import { createGuard } from "promptsieve";
import { createApp } from "./app.js";

// At global scope, loading and compiling count towards start-up and not towards a request's CPU time.
const guard = await createGuard();
guard.warmUp();

export default createApp(guard);
