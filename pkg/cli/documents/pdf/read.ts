// Reads a PDF. Its pages make one story, so that a sentence may run from one to the next.

import { counted } from "../../terminal.js";
import type { Part, Spot, Stretch } from "../contents.js";
import { readInner } from "../parts.js";
import type { Extras, Page } from "./messages.js";
import { reportsOn } from "./reports.js";
import { checkStreams, readXmlMetadata } from "./streams.js";

/** A formula has a few symbols that its font does not name. */
const FEW_CHARACTERS = 20;
const ENCRYPTED = /\/Encrypt\s*(\d+\s+\d+\s+R|<<)/;

const lengthOf = ({ runs }: Page) =>
  runs.reduce((sum, { text }) => sum + text.replace(/[ \n]/g, "").length, 0);

/** Names what is on the page and could not be read. */
function accountFor(page: Page, spot: Spot, part: Part, isRepaired: boolean): void {
  const { pictures, hasDrawings, looksScanned, unknownCharacters, hasSizelessText } = page;
  const length = lengthOf(page);
  if (looksScanned) part.fail("is a scan or a picture, with no text that can be read", spot);
  else if (pictures > 0)
    part.leaveUnread(pictures > 1 ? counted(pictures, "picture") : "a picture", spot);
  else if (length === 0 && hasDrawings) part.leaveUnread("a drawing", spot);
  else if (length === 0 && isRepaired)
    part.fail("is empty in a damaged PDF, so its text may be lost", spot);

  if (hasSizelessText) part.fail("has text of size 0, which cannot be extracted", spot);
  if (unknownCharacters < Math.min(FEW_CHARACTERS, length || 1)) return;
  const unknown = `${counted(unknownCharacters, "character")} in a font that does not say which they are`;
  if (unknownCharacters * 2 > length) part.fail(`has ${unknown}`, spot);
  else part.leaveUnread(unknown, spot);
}

export async function readPdf(bytes: Buffer, part: Part): Promise<void> {
  const isEncrypted = ENCRYPTED.test(bytes.toString("latin1"));
  if (!isEncrypted) checkStreams(bytes, part);

  const stretches: Stretch[] = [];
  const rereadings: Stretch[] = [];
  const attachments: Extras["files"] = [];
  // They are given now and filled below, so that the pages before a failure are judged.
  part.story(stretches);
  part.story(rereadings, "rereading");
  let isRepaired = false;
  let [hasText, hasOther] = [false, false];

  for await (const report of reportsOn(bytes)) {
    const spot = report.kind === "opened" ? {} : { page: report.number };
    if (report.kind === "broken page") {
      part.fail("is broken", spot);
      continue;
    }
    for (const { name, text, hiding } of report.notes)
      part.aside(text, { part: name, ...spot }, hiding);
    for (const file of report.files) {
      part.unpack(file.bytes?.length ?? 0);
      attachments.push(file);
    }
    if (report.kind === "opened") {
      isRepaired = report.isRepaired;
      if (isRepaired && !bytes.subarray(-2048).includes("%%EOF"))
        part.fail("is a PDF that is cut short");
      if (isEncrypted) checkStreams(report.decrypted ? Buffer.from(report.decrypted) : bytes, part);
      if (report.xfa.length > 0) readXmlMetadata(Buffer.from(report.xfa), "XFA form", part);
      continue;
    }
    for (const { text, hiding } of report.runs) stretches.push(part.stretch(text, spot, hiding));
    for (const text of report.rereadings) rereadings.push(part.stretch(`${text}\n`, spot));
    accountFor(report, spot, part, isRepaired);
    hasText ||= lengthOf(report) > 0 || report.looksScanned;
    hasOther ||= report.pictures > 0 || report.hasDrawings;
  }
  if (hasOther && !hasText) part.fail("has pictures or drawings, and no text that can be read");

  for (const { name, bytes } of attachments) {
    const inner = part.inner(`attachment ${name}`);
    inner.aside(name);
    if (bytes) await inner.attempt(() => readInner(Buffer.from(bytes), inner, { name }));
    else inner.fail("is missing or broken");
  }
}
