// The search field and the queue's filters, as one control.

import { byId, choice, el } from "../shared/dom.js";
import type { Filter, Query } from "./api.js";

const NONE: Query = { filter: "open", q: "", signal: "", channel: "" };

/** `onChange` hears of what the operator changes, and not of `set`. */
export function openFilters(onChange: () => void) {
  const filter = choice<Filter>("filter");
  const words = byId<HTMLInputElement>("words");
  const [signal, channel] = [byId<HTMLSelectElement>("signal"), byId<HTMLSelectElement>("channel")];
  const signalNames = new Map<string, string>();
  /** As it was last submitted. */
  let q = "";

  function offerSignals(signals: { id: string; name: string }[]): void {
    const known = signalNames.size;
    for (const { id, name } of signals) if (!signalNames.has(id)) signalNames.set(id, name);
    if (known > 0 && signalNames.size === known) return;
    const { value } = signal;
    const options = [...signalNames]
      .sort(([a], [b]) => a.localeCompare(b))
      .map(([id, name]) => el("option", { value: id }, `${id} ${name}`));
    signal.replaceChildren(el("option", { value: "" }, "Any signal"), ...options);
    signal.value = value;
  }

  /** What is not given goes back to its default. */
  function set(changes: Partial<Query>): void {
    const query = { ...NONE, ...changes };
    [filter.value, signal.value, channel.value] = [query.filter, query.signal, query.channel];
    q = words.value = query.q;
  }

  function search(): void {
    const typed = words.value.trim();
    set(typed ? { q: typed, filter: "all" } : {});
    onChange();
  }

  offerSignals([]);
  filter.onChange(onChange);
  for (const select of [signal, channel]) select.addEventListener("change", onChange);
  byId("search").addEventListener("submit", (event) => {
    event.preventDefault();
    search();
  });
  words.addEventListener("input", () => words.value === "" && q !== "" && search());
  byId("clear").addEventListener("click", () => {
    words.value = "";
    search();
    words.focus();
  });
  const get = (): Query => ({
    filter: filter.value,
    q,
    signal: signal.value,
    channel: channel.value,
  });
  return { get, set, offerSignals };
}
