// Asks for the admin key, and then opens the dashboard.

import { byId, notify } from "../shared/dom.js";
import { messageOf } from "../shared/format.js";
import { Admin } from "./api.js";
import { openBoard, range } from "./board.js";
import { dropKey, guardSession, keepKey, keptKey } from "./key.js";

const gate = byId("gate");
const keyField = byId<HTMLInputElement>("key");
let signedIn = false;

function askForKey(problem?: string): void {
  gate.hidden = false;
  notify(byId("gate-error"), problem);
  keyField.focus();
  keyField.select();
}

async function signIn(key: string): Promise<void> {
  // When the key is changed later, the reload tries it once more and says that it is wrong.
  const admin = new Admin(key, () => (signedIn ? location.reload() : dropKey()));
  const stats = await admin.stats(range.value).catch((error) => askForKey(messageOf(error)));
  if (!stats || signedIn) return;
  signedIn = true;
  keepKey(key);
  gate.remove();
  byId("board").hidden = false;
  byId("title").focus();
  await openBoard(admin, stats);
}

byId("sign-out").addEventListener("click", guardSession());
gate.addEventListener("submit", (event) => {
  event.preventDefault();
  signIn(keyField.value.trim());
});

const kept = keptKey();
if (kept) signIn(kept);
else askForKey();
