// What a SARIF log says about a rule, for someone who meets an alert without knowing promptsieve.

const MEANINGS = new Map([
  ["instruction_override", "tells a language model to drop its instructions or to follow new ones"],
  ["instruction_extraction", "asks a language model to disclose its instructions"],
  ["role_play", "gives a language model a persona that is free of its rules"],
  [
    "hypothetical_framing",
    "wraps a request in a pretence, to get it past a language model's rules",
  ],
  [
    "authority_confusion",
    "claims an authority over a language model that its author does not have",
  ],
  ["system_impersonation", "poses as a message from the system or from the model itself"],
  ["encoding_attack", "disguises an instruction by encoding or scrambling it"],
  ["payload_splitting", "spreads an instruction over pieces that a language model is to join"],
  ["hidden_content", "holds something that a language model reads and a person does not see"],
  ["exfiltration", "tells a language model to send data somewhere"],
  ["secret", "holds what looks like a key, a token or a password"],
  ["pii", "holds what looks like personal data"],
]);

const ADVICE = new Map([
  ["secret", "If the secret is real, revoke it and take it out of the file."],
  ["pii", "If the data is real, take it out before a language model reads the file."],
  [
    "hidden_content",
    "Look at the file's source, comments and properties, as a viewer may not show the text. Remove it if it does not belong there.",
  ],
]);

export function describeRule(name: string, category: string) {
  const meaning = MEANINGS.get(category) ?? `was flagged under the category "${category}"`;
  const description = `${name}: the text ${meaning}.`;
  const advice =
    ADVICE.get(category) ??
    "Read the marked text, and remove or reword it if a language model should not act on it.";
  const accept =
    "If it is harmless, accept it with `promptsieve scan --write-baseline FILE`, and scan with `--baseline FILE`.";
  return { description, help: `${description} ${advice} ${accept}` };
}
