// The field that holds the text.

import { byId } from "../shared/dom.js";
import type { Span } from "./stepper.js";

export const field = byId<HTMLTextAreaElement>("text");

/** Browsers differ on whether they scroll to a selection, so a copy of the field measures it. */
function heightUpTo(offset: number): number {
  const copy = field.cloneNode() as HTMLTextAreaElement;
  Object.assign(copy, { id: "", className: "measure", value: field.value.slice(0, offset) });
  copy.style.width = `${field.clientWidth}px`;
  field.after(copy);
  const { scrollHeight } = copy;
  copy.remove();
  return scrollHeight;
}

export function selectInField({ start, end }: Span): void {
  field.setSelectionRange(start, end);
  field.focus();
  field.scrollTop = heightUpTo(start) - field.clientHeight / 2;
}

export const selectedText = () => field.value.slice(field.selectionStart, field.selectionEnd);
