// Builds elements from nodes and strings. Nothing here parses markup, so text stays text.

type Child = Node | string | false | null | undefined;
type Attributes = Record<string, string | number>;

const present = (children: Child[]) => children.filter((child): child is Node | string => !!child);

/** An element. A string in place of the attributes is its class. */
export function el<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: string | Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  const named = typeof attributes === "string" ? { class: attributes } : attributes;
  for (const [name, value] of Object.entries(named)) element.setAttribute(name, `${value}`);
  element.append(...present(children));
  return element;
}

export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element as T;
}

export function fill(parent: Element, ...children: Child[]): void {
  parent.replaceChildren(...present(children));
}

/** Shows a message in an element, which is hidden while there is none. */
export function notify(element: HTMLElement, message = ""): void {
  element.hidden = message === "";
  element.textContent = message;
}

export function button(label: string, onClick: () => void, className = "button") {
  const element = el("button", { type: "button", class: className }, label);
  element.addEventListener("click", onClick);
  return element;
}

/** Sets `--share` for the stylesheet. The CSP allows this, and would refuse a style attribute. */
export function withShare<T extends HTMLElement>(element: T, share: number): T {
  element.style.setProperty("--share", `${share}`);
  return element;
}

/** A bar beside a figure, so screen readers skip it. */
export function meter(share: number, tone = ""): HTMLElement {
  return withShare(el("span", { class: `meter ${tone}`, "aria-hidden": "true" }), share);
}

/** The radio buttons with this name, as one control. */
export function choice<Value extends string>(name: string) {
  const inputs = [...document.getElementsByName(name)] as HTMLInputElement[];
  return {
    inputs,
    get value() {
      return inputs.find((input) => input.checked)?.value as Value;
    },
    set value(value: Value) {
      for (const input of inputs) input.checked = input.value === value;
    },
    onChange(listener: () => void) {
      for (const input of inputs) input.addEventListener("change", listener);
    },
  };
}
