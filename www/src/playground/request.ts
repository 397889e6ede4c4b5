// The chat request that carries the page's text, for the quarantine view and for its code.

import type { Channel } from "promptsieve";

/** Only its path counts, since the provider is stood in for and nothing is fetched. */
export const CHAT_URL = "https://provider.example.com/v1/chat/completions";

/** The first message holds the text, in the role that is read on this channel. */
export function messagesWith<Text>(content: Text, channel: Channel) {
  if (channel === "prompt") return [{ role: "user", content }];
  if (channel === "document") return [{ role: "tool", tool_call_id: "1", content }];
  return [
    { role: "assistant", content },
    { role: "user", content: "Thank you." },
  ];
}
