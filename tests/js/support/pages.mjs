// For the tests of the playground and the dashboard.

import assert from "node:assert/strict";

export const MARKUP =
  '<img src="/none" onerror="document.title=1"><script>document.title=2</script>';

/** A page for one test, which fails after any uncaught error or CSP violation in it. */
export async function strictPage(t, browser, options) {
  const page = await browser.newPage(options);
  const faults = [];
  page.setDefaultTimeout(120_000);
  page.on("pageerror", (error) => faults.push(error.message));
  await page.exposeFunction("reportFault", (fault) => faults.push(fault));
  await page.addInitScript(() =>
    addEventListener("securitypolicyviolation", (event) => reportFault(event.violatedDirective)),
  );
  t.after(async () => {
    await page.close();
    assert.deepEqual(faults, []);
  });
  return page;
}

/** Waits until an element that matches is visible with this text, and gives all of its text. */
export async function shows(page, selector, hasText) {
  const found = page.locator(selector, { hasText }).first();
  await found.waitFor();
  return found.textContent();
}

export async function assertFitsPhone(page) {
  await page.setViewportSize({ width: 360, height: 740 });
  const overflow = ({ scrollWidth, clientWidth }) => scrollWidth - clientWidth;
  assert.equal(await page.locator("html").evaluate(overflow), 0);
}
