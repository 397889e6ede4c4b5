// What an operator does in the dashboard, for its browser tests.

import { strictPage } from "../../tests/js/support/pages.mjs";
import { ADMIN_KEY } from "./support.mjs";

export const press = (scope, name) => scope.getByRole("button", { name, exact: true }).click();
export const loaded = (page, id) => page.locator(`#${id}[aria-busy=false]`).waitFor();

export async function enter(page, key = ADMIN_KEY) {
  await page.getByLabel("Admin key").fill(key);
  await page.keyboard.press("Enter");
}

export async function signIn(t, browser, address) {
  const page = await strictPage(t, browser);
  await page.goto(address);
  await enter(page);
  await page.locator("#board").waitFor();
  return page;
}

export async function find(page, words) {
  await page.getByLabel("Find a request").fill(words);
  await page.keyboard.press("Enter");
  await loaded(page, "queue");
}
