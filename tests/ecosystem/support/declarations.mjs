// Reads the types in one of an installed package's declaration files.

import { readFileSync } from "node:fs";
// The package's own TypeScript is a native program, whose parser cannot be called.
import ts from "typescript";

export class Declarations {
  /** By full name, each declaration and the namespace that it stands in. */
  #byName = new Map();

  constructor(file) {
    const text = readFileSync(new URL(`../node_modules/${file}`, import.meta.url), "utf8");
    this.#gather(ts.createSourceFile(file, text, ts.ScriptTarget.Latest), "");
  }

  #gather(parent, scope) {
    for (const node of parent.statements ?? []) {
      if (ts.isModuleDeclaration(node)) this.#gather(node.body, `${scope}${node.name.text}.`);
      else if (ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node)) {
        this.#byName.set(scope + node.name.text, { node, scope });
      }
    }
  }

  #resolve(name, scope) {
    const text = (part) => (part.right ? `${text(part.left)}.${part.right.text}` : part.text);
    // These files import themselves, under a name such as `ResponsesAPI`.
    const own = text(name).replace(/^\w+API\./, "");
    for (let prefix = scope; prefix; prefix = prefix.replace(/[^.]*\.$/, "")) {
      if (this.#byName.has(prefix + own)) return this.#byName.get(prefix + own);
    }
    return this.#byName.get(own);
  }

  /** Every property that can be reached from `root`. `enters` says whether to go on into one. */
  #properties(root, enters) {
    const found = [];
    const reached = new Set([this.#byName.get(root)]);
    for (const { node: declaration, scope } of reached) {
      const visit = (node) => {
        if (ts.isPropertySignature(node)) {
          found.push(node);
          if (!enters(node.name.text)) return;
        }
        const name = ts.isTypeReferenceNode(node) ? node.typeName : undefined;
        const next = name && this.#resolve(name, scope);
        if (next) reached.add(next);
        node.forEachChild(visit);
      };
      visit(declaration);
    }
    return found;
  }

  /** The values of `type` at any depth, except under the `skipped` keys. */
  typeTags(root, skipped) {
    const tags = this.#properties(root, (key) => !skipped.includes(key))
      .filter(({ name }) => name.text === "type")
      .flatMap(({ type }) => type.types ?? [type])
      .flatMap(({ literal }) => literal?.text ?? []);
    return [...new Set(tags)];
  }

  /** The keys of `root`, or of the members of that union. */
  keys(root) {
    const names = this.#properties(root, () => false).map(({ name }) => name.text);
    return [...new Set(names)].filter((name) => name !== "$unknown");
  }
}
