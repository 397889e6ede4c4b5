import { nameOf, readText, STDIN } from "./decode.js";
import { CliError, EXIT, errorAt, reportError } from "./exit.js";
import { COMMON_HELP, channelOption, guardFrom, parseOptions } from "./options.js";
import { formatVerdict } from "./scan-report.js";
import { jsonLine } from "./terminal.js";

const HELP = `Judge texts, and show the decision, the risk score and the evidence.

Usage: promptsieve scan [FILE...] [--text TEXT] [OPTIONS]

Each file is one text, in UTF-8 or in UTF-16 with a byte-order mark. With no file
and no --text, or for the file "-", standard input is read.

Options:
  --text TEXT     Judge this text; may be repeated
  --channel NAME  prompt (the default): what a user typed
                  document: content that a model reads, such as mail or a web page
                  output: a model's reply
  --json          Print one verdict a line, as JSON
${COMMON_HELP}

Exit status: 0 if nothing was blocked, 1 if something was, and 2 after any error,
such as a file that could not be read. Set NO_COLOR=1 for no colour.`;

export async function scan(args: string[]): Promise<number> {
  const { values, positionals } = parseOptions("scan", args, {
    text: { type: "string", multiple: true },
  });
  if (values.help) {
    console.log(HELP);
    return EXIT.ok;
  }
  const channel = channelOption(values.channel);
  const inputs: ({ text: string } | { path: string })[] = [
    ...(values.text ?? []).map((text) => ({ text })),
    ...positionals.map((path) => ({ path })),
  ];
  if (inputs.length === 0) {
    if (process.stdin.isTTY) throw new CliError("nothing to scan: give files, --text or a pipe");
    inputs.push({ path: STDIN });
  }
  const guard = await guardFrom(values);

  let status: number = EXIT.ok;
  for (const input of inputs) {
    const file = "path" in input ? input.path : undefined;
    const name = file === undefined ? "--text" : nameOf(file);
    try {
      const text = "path" in input ? await readText(input.path) : input.text;
      const verdict = await guard.detect(text, { channel });
      console.log(
        values.json ? jsonLine({ file, ...verdict }) : formatVerdict(name, text, verdict),
      );
      if (verdict.blocked) status = Math.max(status, EXIT.blocked);
    } catch (error) {
      // The other inputs are still judged, but the run cannot end as clean.
      reportError(errorAt(name, error));
      status = EXIT.error;
    }
  }
  return status;
}
