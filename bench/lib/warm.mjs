// Run in a new process: `node warm.mjs ENTRY`. Prints the milliseconds from import to a warmed guard.

const started = performance.now();
const { createGuard } = await import(process.argv[2] ?? "promptsieve");
(await createGuard()).warmUp();
console.log(String(performance.now() - started));
