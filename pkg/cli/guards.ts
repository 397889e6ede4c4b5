// The guard that a command's options describe.

import type { Guard, GuardConfig, Tuning } from "promptsieve";
import { PRESETS } from "../constants.js";
import { errorAt, note } from "./exit.js";
import { readJsonObject } from "./input/decode.js";
import { oneOf } from "./options.js";

export interface GuardOptions {
  config?: string | undefined;
  preset?: string | undefined;
  tuning?: string | undefined;
  lite?: boolean | undefined;
}

/** Reads the settings once, as they may come from a pipe, and makes any number of guards. */
export async function guardMakerFrom({ config: file, preset, tuning, lite }: GuardOptions) {
  const config: GuardConfig = file === undefined ? {} : await readJsonObject(file);
  if (preset !== undefined) config.preset = oneOf("--preset", preset, PRESETS);
  const { createGuard } = await (lite ? import("promptsieve/lite") : import("promptsieve"));
  // The module checks its shape.
  if (tuning !== undefined) config.tuning = (await readJsonObject(tuning)) as unknown as Tuning;
  let isFirst = true;
  return async () => {
    const guard = await createGuard(config).catch((error) => {
      const culprit = error.key === "tuning" ? (tuning ?? file) : file;
      throw culprit === undefined || error.code === "load_failed" ? error : errorAt(culprit, error);
    });
    const { model, tunedOn = model } = guard.getVersions();
    if (isFirst && tunedOn !== model) {
      note("the tuning was fitted on another release's weights; it applies, but tune again soon");
    }
    isFirst = false;
    return guard;
  };
}

export async function guardFrom(options: GuardOptions): Promise<Guard> {
  return (await guardMakerFrom(options))();
}
