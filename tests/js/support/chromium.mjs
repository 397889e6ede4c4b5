// For a test that needs only one browser. Tests of the pages use `inEachBrowser`.

import * as browsers from "./browsers.mjs";

export const skip = browsers.skipFor("Chromium");
export const launch = () => browsers.launch("Chromium");
