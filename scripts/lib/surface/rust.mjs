// The crate: what src/lib.rs exports, with the public members and the traits of each type.

import { Failure } from "../shell.mjs";
import { filesIn } from "../step.mjs";
import { captures, itemsOf, read } from "./source.mjs";

/**
 * Undoes rustfmt's wrapping, and drops `mut` from parameters, where callers do not see it.
 * @param {string} code
 */
const oneLine = (code) =>
  code
    .replace(/\s+/g, " ")
    .replace(/\( /g, "(")
    .replace(/,? \)/g, ")")
    .replace(/(?<=\(|, )mut /g, "")
    .replace(/[ ,;]+$/, "");

/** @param {string} text */
function parse(text) {
  const attributes = captures(text, /^#\[(.*)\]$/gm);
  const code = text.replace(/^#\[.*\]\n/gm, "");
  const [head = "", ...body] = code.split(/\s\{(?:\n|\}$)/);
  const inner = body.join(" {\n").replace(/\n\}$/, "").replace(/^ {4}/gm, "");
  return { attributes, head: oneLine(head), code, inner };
}

/**
 * A member without its body. In a trait, whether it has one matters to implementers.
 * @param {string} text
 * @param {boolean} inTrait
 */
function memberOf(text, inTrait) {
  const { attributes, head, code } = parse(text);
  const kept = attributes.filter((one) => /^(cfg\(|non_exhaustive|default)/.test(one));
  const provided = inTrait && code.endsWith("}") ? " { .. }" : "";
  const member = /\bfn /.test(head) ? head + provided : oneLine(code.replace(/^ *#\[.*\]\n/gm, ""));
  return {
    isPublic: code.startsWith("pub "),
    line: [member, ...kept.map((one) => `#[${one}]`)].join(" "),
  };
}

/** @param {ReturnType<typeof parse>} item */
function linesOf({ attributes, head, inner }) {
  if (/^impl\b.* for /.test(head)) return [head];
  const members = /\bfn /.test(head) ? [] : itemsOf(inner);
  const allPublic = /^pub (enum|trait) /.test(head);
  return [
    ...(head.startsWith("impl") ? [] : [head.replace(/^(pub struct \w+)\((?!pub ).*/, "$1(..)")]),
    ...attributes.filter((one) => /^(cfg\(|non_exhaustive)/.test(one)).map((one) => `#[${one}]`),
    ...attributes
      .flatMap((one) => /^derive\((.*)\)/.exec(one)?.[1]?.split(", ") ?? [])
      .map((trait) => `derives ${trait.replace(/.*::/, "")}`),
    ...members
      .map((text) => memberOf(text, head.startsWith("pub trait ")))
      .flatMap(({ isPublic, line }) => (isPublic || allPublic ? [line] : [])),
  ];
}

export function rustSurface() {
  const files = filesIn(["src"]).map((file) => ({ file, items: itemsOf(read(file)).map(parse) }));
  // Implementing a trait that only the crate can name adds nothing public.
  const ownTraits = files.flatMap(({ items }) =>
    items.flatMap(({ head }) => captures(head, /\btrait (\w+)/g)),
  );
  const exported = [...read("src/lib.rs").matchAll(/^pub use (\w+)::([^;]+);/gm)].flatMap(
    ([, module, list = ""]) => captures(list, /(\w+)\b(?!::)/g).map((name) => ({ module, name })),
  );
  const hidden = ownTraits.filter((trait) => !exported.some(({ name }) => name === trait));

  const lines = exported.flatMap(({ module, name }) => {
    const declares = new RegExp(
      `^(pub\\S* )?(async )?(struct|enum|trait|type|fn|const) ${name}\\b`,
    );
    const implementsIt = new RegExp(`^impl(<.*?>)? ((?<trait>\\w+).* for )?${name}(<.*>)?$`);
    const items = files.flatMap(({ file, items }) => {
      const own = items.filter(({ head }) => declares.test(head));
      // Another module may have a type of the same name.
      if (own.length > 0 && file.split(/[\\/.]/)[1] !== module) return [];
      const impls = items.filter(({ head }) => {
        const match = implementsIt.exec(head);
        return match && !hidden.includes(match.groups?.trait ?? "");
      });
      return [...own.filter(({ head }) => head.startsWith("pub ")), ...impls];
    });
    if (items.length === 0) throw new Failure(`cannot find ${name} in src/${module}`);
    return items.flatMap(linesOf).map((line) => `rust ${name}: ${line}`);
  });
  const features = read("Cargo.toml").split("[features]")[1]?.split("\n[")[0] ?? "";
  // The feature `train` is for this repository's own tools.
  return [
    ...lines,
    ...captures(features, /^(?!train )(\w+) =/gm).map((name) => `rust feature ${name}`),
  ];
}
