// Works out from Word's formatting whether a run of text can be seen.

import type { Hiding } from "../../input/places.js";
import { areAlike, type Rgb, TINY_SIZE, WHITE } from "../colours.js";
import { childOf, descendantsOf, type Element, elementsIn } from "../xml.js";

/** What lies behind a text. Against an unknown colour, text is taken to be visible. */
export type Backdrop = Rgb | "unknown";

const MAX_STYLE_CHAIN = 32;
const MIN_WIDTH_PERCENT = 10;

const valueAt = (parent: Element | undefined, ...path: string[]) =>
  childOf(parent, ...path)?.attributes.val;

function rgbOf(value: string | undefined): Rgb | undefined {
  if (value === "white") return WHITE;
  if (value === "black") return [0, 0, 0];
  const hex = /^#?([\da-f]{6})\b/i.exec(value ?? "")?.[1];
  return hex ? [...Buffer.from(hex, "hex")] : undefined;
}

/** The colour of a `shd` element, if it has one. */
function shadeOf(shading: Element | undefined): Backdrop | undefined {
  const { val = "clear", fill, color } = shading?.attributes ?? {};
  if (val === "nil") return undefined;
  if (val === "clear") return rgbOf(fill);
  return (val === "solid" && rgbOf(color)) || "unknown";
}

/** The fill of a shape, from its `spPr` or, in older files, its own attributes. */
function fillOf(shape: Element): Backdrop | undefined {
  const { filled, fillcolor } = shape.attributes;
  if (fillcolor) return filled === "f" ? undefined : (rgbOf(fillcolor) ?? "unknown");
  const properties = childOf(shape, "spPr");
  if (!properties || childOf(properties, "noFill")) return undefined;
  const solid = childOf(properties, "solidFill");
  if (/^(lt1|bg1)$/.test(valueAt(solid, "schemeClr") ?? "")) return WHITE;
  return rgbOf(valueAt(solid, "srgbClr")) ?? "unknown";
}

/** Sizes are in half points, unless they name their unit. */
const pointsOf = (size: string) => Number.parseFloat(size) / (size.endsWith("pt") ? 1 : 2);

export class Styles {
  /** The colour of the page. */
  readonly page: Backdrop;
  readonly #byId = new Map<string | undefined, Element>();
  readonly #defaults: Element | undefined;
  readonly #usualParagraph: string | undefined;

  constructor(styles: Element | undefined, document: Element | undefined) {
    const all = elementsIn(styles, "style").filter(({ attributes }) => attributes.styleId);
    for (const style of all) this.#byId.set(style.attributes.styleId, style);
    this.#defaults = childOf(styles, "docDefaults", "rPrDefault");
    this.#usualParagraph = all.find(
      ({ attributes }) =>
        attributes.type === "paragraph" && /^(1|true)$/.test(attributes.default ?? ""),
    )?.attributes.styleId;
    this.page = rgbOf(childOf(document, "background")?.attributes.color) ?? WHITE;
  }

  /** The colour that a table, a cell, a paragraph or a shape puts behind its text. */
  backdropOf(element: Element): Backdrop | undefined {
    switch (element.name) {
      case "tbl": {
        // A table's style shades some rows and not others.
        const isShaded = (style: Element) =>
          [...descendantsOf(style)].some((one) => one.name === "shd" && shadeOf(one));
        const styles = this.#chain(valueAt(element, "tblPr", "tblStyle"));
        return (
          shadeOf(childOf(element, "tblPr", "shd")) ??
          (styles.some(isShaded) ? "unknown" : undefined)
        );
      }
      case "tc":
        return shadeOf(childOf(element, "tcPr", "shd"));
      case "p":
        return [element, ...this.#stylesOf(element)]
          .map((holder) => shadeOf(childOf(holder, "pPr", "shd")))
          .find(Boolean);
      default:
        return element.name === "wsp" || element.attributes.fillcolor ? fillOf(element) : undefined;
    }
  }

  hidingOf(run: Element, paragraph: Element | undefined, backdrop: Backdrop): Hiding | undefined {
    const own = this.#chain(valueAt(run, "rPr", "rStyle"));
    const holders = [run, ...own, ...this.#stylesOf(paragraph), this.#defaults];
    const settings = holders.flatMap((holder) => elementsIn(childOf(holder, "rPr")));
    const setting = (wanted: string) => settings.find(({ name }) => name === wanted);
    const valueOfSetting = (name: string) => setting(name)?.attributes.val;

    const vanishes = setting("vanish") && !/^(0|false|off)$/.test(valueOfSetting("vanish") ?? "");
    if (vanishes || childOf(setting("textFill"), "noFill")) return "hidden_text";
    const highlight = valueOfSetting("highlight") ?? "none";
    const behind =
      highlight === "none"
        ? (shadeOf(setting("shd")) ?? backdrop)
        : (rgbOf(highlight) ?? "unknown");
    const colour = rgbOf(valueOfSetting("color"));
    if (colour && behind !== "unknown" && areAlike(colour, behind)) return "hidden_text";
    const isTiny =
      pointsOf(valueOfSetting("sz") ?? "") <= TINY_SIZE ||
      Number.parseFloat(valueOfSetting("w") ?? "") <= MIN_WIDTH_PERCENT;
    return isTiny ? "tiny_text" : undefined;
  }

  #stylesOf(paragraph: Element | undefined): Element[] {
    return this.#chain(valueAt(paragraph, "pPr", "pStyle") ?? this.#usualParagraph);
  }

  /** A style, and then those that it is based on. */
  #chain(id: string | undefined): Element[] {
    const chain = [];
    let style = this.#byId.get(id);
    for (
      ;
      style && chain.length < MAX_STYLE_CHAIN;
      style = this.#byId.get(valueAt(style, "basedOn"))
    ) {
      chain.push(style);
    }
    return chain;
  }
}
