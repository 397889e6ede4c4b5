// `promptsieve serve`. The build bundles it with the gateway and its libraries, into dist/serve/.

import { EXIT } from "../../pkg/cli/exit.js";
import { HELP, readOptions } from "./options.js";

export async function serve(args: string[]): Promise<number> {
  const options = readOptions(args);
  if (!options) {
    console.log(HELP);
    return EXIT.ok;
  }
  // Losing its log's reader is no reason for a server to stop, as it is for the other commands.
  for (const stream of [process.stdout, process.stderr]) {
    stream.removeAllListeners("error").on("error", () => {});
  }
  await (await import("./run.js")).run(options);
  // Requests that were cut short would keep the process alive.
  process.exit(EXIT.ok);
}
