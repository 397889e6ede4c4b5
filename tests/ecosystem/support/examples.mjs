// Runs a page's examples as ES modules in this process, so that the WebAssembly loads once.
// An example sees the top-level names of those before it, unless it declares them anew. A comment
// that is a literal, alone or before a colon, is the value of the statement that it follows.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { parseSync } from "vite";

export function parse(code, lang = "js") {
  const parsed = parseSync(`example.${lang}`, code, { sourceType: "module" });
  assert.deepEqual(
    parsed.errors.map(({ message }) => message),
    [],
  );
  return parsed;
}

function* nodesIn(node) {
  if (typeof node?.type === "string") yield node;
  if (typeof node !== "object" || node === null) return;
  for (const child of Object.values(node)) yield* nodesIn(child);
}

function namesDeclaredBy(node) {
  if (!node) return [];
  if (node.type === "Identifier") return [node.name];
  const list = node.declarations ?? node.specifiers ?? node.properties ?? node.elements;
  if (list && node.type !== "ExportNamedDeclaration") return list.flatMap(namesDeclaredBy);
  if (node.type === "RestElement") return namesDeclaredBy(node.argument);
  if (node.type === "AssignmentPattern") return namesDeclaredBy(node.left);
  if (node.type === "Property") return namesDeclaredBy(node.value);
  if (node.type === "ExportNamedDeclaration") return namesDeclaredBy(node.declaration);
  return namesDeclaredBy(node.id ?? node.local);
}

function isLiteral(node) {
  if (node?.type === "ArrayExpression") return node.elements.every(isLiteral);
  if (node?.type === "ObjectExpression") return node.properties.every((p) => isLiteral(p.value));
  if (node?.type === "UnaryExpression") return isLiteral(node.argument);
  return node?.type === "Literal" || node?.name === "undefined";
}

function literalIn(comment) {
  const ends = [...comment.matchAll(/: |$/g)].map(({ index }) => index);
  return ends
    .map((end) => comment.slice(0, end))
    .find((text) => {
      const { errors, program } = parseSync("comment.js", `[${text}]`);
      const elements = program.body[0]?.expression?.elements;
      return errors.length === 0 && elements?.length === 1 && isLiteral(elements[0]);
    });
}

/** The expression that a statement shows: itself, what it prints, or what it assigns. */
function shownBy({ type, expression, declarations }, code) {
  if (type === "VariableDeclaration") return declarations.at(-1).init;
  if (type !== "ExpressionStatement") return undefined;
  const prints =
    code.startsWith("console.", expression.start) && expression.arguments?.length === 1;
  return prints ? expression.arguments[0] : expression;
}

/** The last first, so that wrapping one leaves the others' offsets as they are. */
function claimsIn(code, { program, comments }) {
  const nodes = [...nodesIn(program)];
  const claims = comments.flatMap(({ value, start }) => {
    const literal = literalIn(value);
    if (literal === undefined) return [];
    const end = code.slice(0, start).trimEnd().length;
    const shown = nodes.map((node) => node.end === end && shownBy(node, code)).find(Boolean);
    assert.ok(shown, `the comment //${value} follows no statement that has a value`);
    return [{ start: shown.start, end: shown.end, literal }];
  });
  return claims.reverse();
}

/** Gives a function that runs the next block of a page. Its modules' paths start with `stem`. */
export function pageRunner(stem) {
  /** The module that last declared each name. */
  const scope = new Map();

  return async ({ code, line }) => {
    const parsed = parse(code);
    const claims = claimsIn(code, parsed);
    const own = parsed.program.body.flatMap(namesDeclaredBy);
    const checked = claims.reduce(
      (text, { start, end, literal }, index) =>
        `${text.slice(0, start)}$claim(${index}, ${text.slice(start, end)}, ${literal})${text.slice(end)}`,
      code,
    );
    const inherited = [...scope].filter(([name]) => !own.includes(name));
    // Imports and functions are hoisted, so all additions go last and line numbers stay the page's.
    const source = `${"\n".repeat(line - 1)}${checked}
      ${inherited.map(([name, url]) => `import { _$${name} as ${name} } from "${url}";`).join("\n")}
      export { ${own.map((name) => `${name} as _$${name}`).join(", ")} };
      import { deepStrictEqual as $equal } from "node:assert";
      export function $claim(index, actual, expected) {
        $equal(actual, expected);
        ($claim.held ??= new Set()).add(index);
        return actual;
      }`;
    const url = pathToFileURL(`${stem}-${line}.mjs`);
    writeFileSync(url, source);
    const { $claim } = await import(url);
    for (const name of own) scope.set(name, url);
    for (const [index, { literal }] of claims.entries()) {
      assert.ok($claim.held?.has(index), `no statement that ran gave${literal}`);
    }
  };
}
