// Where the admin key is kept, and how signing out leaves nothing to go back to.

const STORED_KEY = "promptsieve.adminKey";
const SIGN_OUT_CHANNEL = "promptsieve.signOut";

/** A browser that blocks storage throws here, and the key then lasts until the page is left. */
function inTabStorage<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(sessionStorage);
  } catch {
    return undefined;
  }
}

export const keptKey = () => inTabStorage((storage) => storage.getItem(STORED_KEY));
export const keepKey = (key: string) => inTabStorage((storage) => storage.setItem(STORED_KEY, key));
export const dropKey = () => inTabStorage((storage) => storage.removeItem(STORED_KEY));

/** Reloading drops the key and every stored text from the page. */
function leave(): void {
  dropKey();
  document.body.replaceChildren();
  location.reload();
}

/** Gives the function that signs out, in this tab and in the others. */
export function guardSession(): () => void {
  // The browser may keep a page that is left, data and all, and show it again on Back. So it is
  // emptied first, and loaded anew, which asks for the key if that has gone.
  addEventListener("pagehide", () => document.body.replaceChildren());
  addEventListener("pageshow", ({ persisted }) => persisted && location.reload());
  const tabs = new BroadcastChannel(SIGN_OUT_CHANNEL);
  tabs.addEventListener("message", leave);
  return () => {
    tabs.postMessage(null);
    leave();
  };
}
