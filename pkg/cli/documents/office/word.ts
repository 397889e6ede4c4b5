// Reads the parts of a docx that hold paragraphs: the body, headers, footers, notes and comments.

import { posix } from "node:path";
import type { Hiding } from "../../input/places.js";
import type { Part, Spot, Stretch } from "../contents.js";
import {
  childOf,
  descendantsOf,
  type Element,
  elementsIn,
  ownText,
  readAttributes,
} from "../xml.js";
import type { Backdrop, Styles } from "./styles.js";

/** The elements of a run that stand for a character. */
const CHARACTERS = new Map([
  ["tab", "\t"],
  ["ptab", "\t"],
  ["br", "\n"],
  ["cr", "\n"],
  ["noBreakHyphen", "-"],
]);

/** What the elements around a text say about it. */
interface Setting {
  spot: Spot;
  backdrop: Backdrop;
  paragraph?: Element | undefined;
  hiding?: Hiding | undefined;
}

export const textIn = (root: Element) =>
  [...descendantsOf(root)].map((one) => (one.name === "t" ? ownText(one) : "")).join("");

/** One flow of paragraphs. A text box is a flow of its own, so that it splits no sentence. */
class Flow {
  readonly #styles: Styles;
  readonly #part: Part;
  readonly #stretches: Stretch[] = [];
  #paragraphs = 0;
  #fieldCode = "";

  constructor(styles: Styles, part: Part) {
    this.#styles = styles;
    this.#part = part;
  }

  read(root: Element, setting: Setting): void {
    for (const child of elementsIn(root)) this.#visit(child, root, setting);
    this.#part.story(this.#stretches);
  }

  #add(text: string, { spot, hiding }: Setting): void {
    this.#stretches.push(this.#part.stretch(text, spot, hiding));
  }

  #visit(element: Element, parent: Element, outer: Setting): void {
    const { name } = element;
    if (name === "t" || name === "delText") {
      this.#add(ownText(element), outer);
      return;
    }
    const character = parent.name === "r" && CHARACTERS.get(name);
    if (character) {
      this.#add(character, outer);
      return;
    }
    if (name === "instrText" || name === "delInstrText") {
      this.#fieldCode += ownText(element);
      return;
    }
    if (name === "txbxContent") {
      const { part, paragraph } = outer.spot;
      const box = [part, `text box at paragraph ${paragraph ?? 1}`].filter(Boolean).join(", ");
      new Flow(this.#styles, this.#part).read(element, { ...outer, spot: { part: box } });
      return;
    }
    // A drawing comes twice, for new programs and for old ones.
    const choice = name === "Fallback" && childOf(parent, "Choice");
    if (choice && textIn(choice) === textIn(element)) return;

    const setting = this.#settingIn(element, outer);
    readAttributes(element, this.#part, setting.spot);
    this.#part.aside(ownText(element).trim(), setting.spot);
    for (const child of elementsIn(element)) this.#visit(child, element, setting);
    if (name !== "p") return;
    const markIsDeleted = childOf(element, "pPr", "rPr", "del") !== undefined;
    this.#add("\n", markIsDeleted ? { ...setting, hiding: "deleted_text" } : setting);
    this.#part.aside(this.#fieldCode.trim(), setting.spot);
    this.#fieldCode = "";
  }

  #settingIn(element: Element, outer: Setting): Setting {
    const setting = { ...outer, backdrop: this.#styles.backdropOf(element) ?? outer.backdrop };
    switch (element.name) {
      case "p":
        this.#paragraphs += 1;
        return {
          ...setting,
          paragraph: element,
          spot: { ...outer.spot, paragraph: this.#paragraphs },
        };
      case "r": {
        // A run's colour and size do not reach into a drawing that it holds.
        const holdsText = childOf(element, "t") || !elementsIn(element).some(isDrawing);
        if (outer.hiding || !holdsText) return setting;
        return {
          ...setting,
          hiding: this.#styles.hidingOf(element, outer.paragraph, outer.backdrop),
        };
      }
      case "del":
      case "moveFrom":
        return { ...setting, hiding: "deleted_text" };
      case "tr":
        return childOf(element, "trPr", "del") ? { ...setting, hiding: "deleted_text" } : setting;
      default:
        return setting;
    }
  }
}

const isDrawing = ({ name }: Element) => ["drawing", "pict", "AlternateContent"].includes(name);

/** Gives false for a member that is not one of these parts. */
export function readWordPart(member: string, root: Element, styles: Styles, part: Part): boolean {
  const read = (flow: Element, name?: string, hiding?: Hiding) => {
    const spot = name === undefined ? {} : { part: name };
    new Flow(styles, part).read(flow, { spot, hiding, backdrop: styles.page });
  };
  switch (root.name) {
    case "document":
      read(root);
      return true;
    case "hdr":
    case "ftr":
      read(root, posix.parse(member).name.replace(/(?<=[a-z])(?=\d)/, " "));
      return true;
    case "footnotes":
    case "endnotes":
    case "comments": {
      let number = 0;
      for (const note of elementsIn(root)) {
        // The line above the footnotes is stored as one, and has no number.
        const isNumbered = (note.attributes.type ?? "normal") === "normal";
        const name = isNumbered ? `${note.name} ${++number}` : `${note.name} separator`;
        // Wrapped, so that the note's own attributes, such as its author, are read too.
        read({ ...root, children: [note] }, name, root.name === "comments" ? "comment" : undefined);
      }
      return true;
    }
    case "glossaryDocument":
      read(root, "building blocks", "metadata");
      return true;
    default:
      return false;
  }
}
