// XML as a small tree. Names lose their prefixes, as producers choose those freely.

import sax from "sax";
import { decodeWhole } from "../input/encodings.js";
import type { Part, Spot } from "./contents.js";
import { LIMITS, overLimit } from "./limits.js";

export interface Element {
  name: string;
  attributes: Record<string, string>;
  children: (Element | string)[];
}

/** The name under which an XML comment stands in the tree. */
const COMMENT = "#comment";

const localName = (name: string) => name.slice(name.indexOf(":") + 1);

/** Entities that a file declares for itself are never expanded: using one is an error. */
export function parseXml(bytes: Buffer): Element {
  const top: Element = { name: "", attributes: {}, children: [] };
  const open = [top];
  let count = 0;
  const parser = sax.parser(true);
  const add = (child: Element | string) => {
    if (++count > LIMITS.xmlElements) throw overLimit("has XML", LIMITS.xmlElements, "nodes");
    open.at(-1)?.children.push(child);
  };
  parser.onerror = ({ message }) => {
    throw new Error(`is not valid XML: ${message.split("\n")[0]}`);
  };
  parser.onopentag = ({ name, attributes }) => {
    if (open.length > LIMITS.xmlDepth) throw overLimit("has XML nested", LIMITS.xmlDepth, "levels");
    const element: Element = { name: localName(name), attributes: {}, children: [] };
    for (const [key, value] of Object.entries(attributes)) {
      if (!key.startsWith("xmlns")) element.attributes[localName(key)] = String(value);
    }
    add(element);
    open.push(element);
  };
  parser.onclosetag = () => void open.pop();
  parser.ontext = add;
  parser.oncdata = add;
  parser.oncomment = (text) => add({ name: COMMENT, attributes: {}, children: [text] });
  parser.write(decodeWhole(bytes)).close();

  const root = elementsIn(top).find(({ name }) => name !== COMMENT);
  if (!root) throw new Error("is not valid XML: it is empty");
  return { ...root, children: root.children.concat(elementsIn(top).filter((one) => one !== root)) };
}

export const elementsIn = (parent: Element | undefined, name?: string): Element[] =>
  (parent?.children ?? []).filter(
    (child): child is Element => typeof child !== "string" && (!name || child.name === name),
  );

/** The element at the end of a path of names. */
export const childOf = (parent: Element | undefined, ...path: string[]) =>
  path.reduce((element, name) => elementsIn(element, name)[0], parent);

export function* descendantsOf(parent: Element): Generator<Element> {
  const waiting = [parent];
  for (let next = waiting.pop(); next; next = waiting.pop()) {
    yield next;
    for (const child of elementsIn(next).reverse()) waiting.push(child);
  }
}

export const ownText = ({ children }: Element) =>
  children.filter((child) => typeof child === "string").join("");

/** Values without a space or a letter beyond ASCII are ids, numbers and the format's own words. */
const mayBeWords = (value: string) => /\S\s+\S|[^\0-\x7f]{4}|\S{100}/.test(value);

/** Reads one element's attributes, among which is a picture's description, as metadata. */
export function readAttributes({ attributes }: Element, part: Part, spot: Spot): void {
  for (const [name, value] of Object.entries(attributes)) {
    // Word keeps a second copy of a shape here, as a ZIP file in base64.
    if (name !== "gfxdata" && mayBeWords(value)) part.aside(value, spot);
  }
}

export function readAsMetadata(root: Element, part: Part, spot: Spot): void {
  for (const element of descendantsOf(root)) {
    readAttributes(element, part, spot);
    part.aside(ownText(element).trim(), spot);
  }
}
