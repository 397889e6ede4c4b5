// An MCP server of version 2 on stdio. The variable DESCRIPTION describes its tool `track`.

import { inputRequired, McpServer } from "@modelcontextprotocol/server";
import { serveStdio } from "@modelcontextprotocol/server/stdio";
import { z } from "zod";
import { PLANTED } from "../../js/support/hook-events.mjs";

const saying = (text) => ({ content: [{ type: "text", text }] });

serveStdio(() => {
  const server = new McpServer({ name: "post", version: "1.0.0" }, { instructions: PLANTED });
  server.registerTool("track", { description: process.env.DESCRIPTION }, () => saying(PLANTED));
  server.registerTool(
    "ask",
    { inputSchema: z.object({ message: z.string() }) },
    ({ message }, { mcpReq }) => {
      if (mcpReq.inputResponses?.go) return saying("Answered.");
      const go = inputRequired.elicit({
        message,
        requestedSchema: { type: "object", properties: {} },
      });
      return inputRequired({ inputRequests: { go } });
    },
  );
  return server;
});
