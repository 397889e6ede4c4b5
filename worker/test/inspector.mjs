// Asks workerd's inspector about the isolate of a Worker from `startDirect`.

import { on, once } from "node:events";

/** Calls each method in turn, and gives the last one's result. */
export async function inspect(worker, ...methods) {
  const url = new URL("/core:user:promptsieve", await worker.miniflare.getInspectorURL());
  const socket = new WebSocket(url);
  await once(socket, "open");
  const ask = async (method) => {
    socket.send(JSON.stringify({ id: 1, method }));
    for await (const [{ data }] of on(socket, "message")) {
      const { id, result, error } = JSON.parse(data);
      if (error) throw new Error(`${method}: ${error.message}`);
      if (id === 1) return result;
    }
  };
  let result;
  for (const method of methods) result = await ask(method);
  socket.close();
  return result;
}
