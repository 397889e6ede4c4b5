// `promptsieve mcp` between two ends that a test plays, line by line.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { folderWith, root } from "./files.mjs";
import { RULES_ONLY } from "./guards.mjs";

const config = join(folderWith({ "rules.json": JSON.stringify(RULES_ONLY) }), "rules.json");

/** Node's arguments that put the wrapper before `command`. The pins go in a temporary folder. */
export const wrapping = (command, flags = [], pins = folderWith()) => [
  ...[join(root, "dist/cli/main.js"), "mcp", "--lite", "--config", config, "--pins", pins],
  ...[...flags, "--", ...command],
];

export function spawnWrapper(...args) {
  const child = spawn(process.execPath, wrapping(...args));
  const ended = Promise.all([once(child, "exit"), text(child.stderr)]);
  return { child, ended: ended.then(([[status, signal], stderr]) => ({ status, signal, stderr })) };
}

function endOf(input, output) {
  const lines = createInterface({ input })[Symbol.asyncIterator]();
  const end = {
    /** A string goes as it is. */
    say: (what) =>
      output.write(
        `${typeof what === "string" ? what : JSON.stringify({ jsonrpc: "2.0", ...what })}\n`,
      ),
    line: async () => (await lines.next()).value,
    hear: async () => JSON.parse(await end.line()),
  };
  return end;
}

export async function bothEnds(t, flags = [], pins = folderWith()) {
  const listener = createServer().listen(0, "127.0.0.1");
  await once(listener, "listening");
  const puppet = [
    process.execPath,
    join(root, "tests/js/support/puppet-server.mjs"),
    `${listener.address().port}`,
  ];
  const { child, ended } = spawnWrapper(puppet, ["--name", "post", ...flags], pins);
  const failed = ended.then(({ stderr }) => Promise.reject(new Error(stderr)));
  const [socket] = await Promise.race([once(listener, "connection"), failed]).finally(() =>
    listener.close(),
  );
  const [client, server] = [endOf(child.stdout, child.stdin), endOf(socket, socket)];
  const close = () => {
    child.stdin.end();
    return ended;
  };
  t.after(close);
  let id = 0;

  /** What the client gets when the server answers its request with `answer`. */
  async function exchange(method, params, answer) {
    client.say({ id: ++id, method, params });
    server.say({ id: (await server.hear()).id, ...answer });
    return client.hear();
  }
  const list = async (...tools) =>
    (await exchange("tools/list", {}, { result: { tools } })).result.tools;
  return { client, server, exchange, list, close, pins };
}
