// Changes to a body, made to a copy of it or to its JSON.

import { JsonScanner, type Token } from "../json-scanner.js";
import type { Path } from "./paths.js";

/** `undefined` takes the value out of its list or object. Paths are those of the unedited body. */
export type Edit = [path: Path, value: unknown];

interface Branch {
  edit?: Edit;
  branches: Map<unknown, Branch>;
}

/** Of two edits of one value the later counts, and an edit of a container hides those inside it. */
function treeOf(edits: Edit[]): Branch {
  const root: Branch = { branches: new Map() };
  for (const edit of edits) {
    let branch = root;
    for (const step of edit[0]) {
      const next = branch.branches.get(step) ?? { branches: new Map() };
      branch.branches.set(step, next);
      branch = next;
    }
    branch.edit = edit;
  }
  return root;
}

function copyOf(value: unknown, { edit, branches }: Branch): unknown {
  if (edit) return edit[1];
  if (branches.size === 0 || typeof value !== "object" || value === null) return value;
  const members = Array.isArray(value) ? [...value.entries()] : Object.entries(value);
  const kept = members.flatMap(([step, member]): [string | number, unknown][] => {
    const branch = branches.get(step);
    const copy = branch ? copyOf(member, branch) : member;
    return branch?.edit && copy === undefined ? [] : [[step, copy]];
  });
  return Array.isArray(value) ? kept.map(([, member]) => member) : Object.fromEntries(kept);
}

/** Only the containers on the way to an edit are copied. */
export function withValues<T>(root: T, edits: Edit[]): T {
  return copyOf(root, treeOf(edits)) as T;
}

/** Edits valid JSON in place, so that large integers and the rest of the body stay as they were. */
export function withEdits(json: string, edits: Edit[]): string {
  const scanner = new JsonScanner();

  function skipContainer(): void {
    const depth = scanner.path.length;
    while (scanner.path.length >= depth && scanner.next());
  }

  function container({ branches }: Branch): string {
    const opening = json.slice(scanner.start, scanner.end);
    const members: string[] = [];
    let start = scanner.end;
    /** The member that is being read, up to `start`. Undefined if it is taken out. */
    let member: string | undefined = "";
    for (let token = scanner.next(); token; token = scanner.next()) {
      if (token === "close" || json[scanner.start] === ",") {
        if (member !== undefined) members.push(member + json.slice(start, scanner.start));
        if (token === "close") break;
        [member, start] = ["", scanner.end];
      } else if (token !== "key" && token !== "separator") {
        const lead = json.slice(start, scanner.start);
        const edited = value(token, branches.get(scanner.path.at(token === "open" ? -2 : -1)));
        [member, start] = [edited && lead + edited, scanner.end];
      }
    }
    return opening + members.join(",") + json.slice(scanner.start, scanner.end);
  }

  function value(token: Token | undefined, branch: Branch | undefined): string | undefined {
    if (token === "open" && branch && !branch.edit) return container(branch);
    const { start } = scanner;
    if (token === "open") skipContainer();
    return branch?.edit ? JSON.stringify(branch.edit[1]) : json.slice(start, scanner.end);
  }

  scanner.feed(json);
  const first = scanner.next();
  return json.slice(0, scanner.start) + value(first, treeOf(edits)) + json.slice(scanner.end);
}
