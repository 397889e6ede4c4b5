// Asks for the admin key, and then opens the dashboard.

import { byId, choice, notify } from "../shared/dom.js";
import { messageOf } from "../shared/format.js";
import { Admin } from "./api.js";
import { showOverview } from "./overview.js";
import { panel } from "./panel.js";
import { openQueue } from "./queue.js";

const STORED_KEY = "promptsieve.adminKey";

const gate = byId("gate");
const keyField = byId<HTMLInputElement>("key");
const range = choice("hours");
let signedIn = false;

/** A browser that blocks storage throws here, and the key then lasts until the page is left. */
function inTabStorage<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(sessionStorage);
  } catch {
    return undefined;
  }
}

function askForKey(problem?: string): void {
  gate.hidden = false;
  notify(byId("gate-error"), problem);
  keyField.focus();
  keyField.select();
}

/** Reloading drops the key and every stored text from the page. */
function signOut(): void {
  inTabStorage((storage) => storage.removeItem(STORED_KEY));
  location.reload();
}

async function signIn(key: string): Promise<void> {
  // When the key is changed later, the reload tries it once more and says that it is wrong.
  const admin = new Admin(key, () => {
    if (signedIn) location.reload();
    else inTabStorage((storage) => storage.removeItem(STORED_KEY));
  });
  const stats = await admin.stats(range.value).catch((error) => askForKey(messageOf(error)));
  if (!stats || signedIn) return;
  signedIn = true;
  inTabStorage((storage) => storage.setItem(STORED_KEY, key));
  gate.remove();
  byId("board").hidden = false;
  byId("title").focus();
  showOverview(stats);

  const loadInto = panel("overview");
  const loadOverview = () => loadInto(admin.stats(range.value), showOverview);
  const loadQueue = openQueue(admin);
  range.onChange(loadOverview);
  byId("refresh").addEventListener("click", () => Promise.all([loadOverview(), loadQueue()]));
  byId("sign-out").addEventListener("click", signOut);
  await loadQueue();
}

gate.addEventListener("submit", (event) => {
  event.preventDefault();
  signIn(keyField.value.trim());
});

const kept = inTabStorage((storage) => storage.getItem(STORED_KEY));
if (kept) signIn(kept);
else askForKey();
