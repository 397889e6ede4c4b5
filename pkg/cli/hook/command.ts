import { text } from "node:stream/consumers";
import { answerHook, ON_ERROR } from "../../adapters/hook.js";
import { AGENTS, parseEvent } from "../../adapters/hook-events.js";
import { CliError, EXIT, reportError } from "../exit.js";
import { guardFrom } from "../guards.js";
import { COMMON_HELP, GUARD_OPTIONS, oneOf, parseFlags } from "../options.js";
import { jsonLine } from "../terminal.js";

const HELP = `Guard a coding agent: answer one event of Claude Code's or Codex's hooks.

Usage: promptsieve hook [OPTIONS] < EVENT

The agent runs this command, with the event as JSON on standard input. A planted order is
cut out of a tool's result before the model reads it. Clean content prints nothing.

Options:
  --mode NAME          quarantine (the default) removes attacks; monitor only reports them
  --scan-prompts       Also stop your own prompt if it is blocked
  --trust-result TOOL  Leave this tool's results unscanned; may be repeated
  --on-error ACTION    If promptsieve fails: pass (the default) or block the unscanned text
  --agent NAME         claude or codex; detected from the event by default

The guard:
${COMMON_HELP}

In .claude/settings.json or .codex/hooks.json:
  { "hooks": { "PostToolUse": [
    { "hooks": [{ "type": "command", "command": "promptsieve hook" }] }
  ] } }

Exit status: 0 with an answer or none. 1 if the options or the event cannot be read, which
the agent reports before it goes on; for the event, 2 with --on-error block.`;

/** An agent takes 2, the other commands' status for an error, as an order to block. */
const STATUS = { failed: 1, block: 2 };

export async function hook(args: string[]): Promise<number> {
  let statusOnError = STATUS.failed;
  try {
    const { values, positionals } = parseFlags("hook", args, {
      ...GUARD_OPTIONS,
      mode: { type: "string", default: "quarantine" },
      "scan-prompts": { type: "boolean" },
      "trust-result": { type: "string", multiple: true },
      "on-error": { type: "string", default: "pass" },
      agent: { type: "string" },
    });
    if (values.help) {
      console.log(HELP);
      return EXIT.ok;
    }
    const options = {
      agent: values.agent === undefined ? undefined : oneOf("--agent", values.agent, AGENTS),
      monitor: oneOf("--mode", values.mode, ["quarantine", "monitor"]) === "monitor",
      scanPrompts: values["scan-prompts"],
      trustResults: values["trust-result"],
      onError: oneOf("--on-error", values["on-error"], ON_ERROR),
      onFailure: reportError,
    };
    if (positionals.length > 0 || process.stdin.isTTY) {
      throw new CliError("hook reads an event from standard input; see `promptsieve hook --help`");
    }
    if (options.onError === "block" && !options.monitor) statusOnError = STATUS.block;
    const event = parseEvent(await text(process.stdin));
    const answer = await answerHook(() => guardFrom(values), event, options);
    if (answer) console.log(jsonLine(answer));
    return EXIT.ok;
  } catch (error) {
    reportError(error);
    return statusOnError;
  }
}
