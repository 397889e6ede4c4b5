// The code blocks, links and anchors of a Markdown page, as GitHub reads them.

const FENCE = /^( *)(`{3,})(.*)\n([\s\S]*?)^ *\2$/gm;

/** `line` is that of a block's first line of code, counted from 1. */
export function codeBlocks(page) {
  return [...page.matchAll(FENCE)].map(({ 3: info, 4: code, index }) => ({
    info: info.trim(),
    code,
    line: page.slice(0, index).split("\n").length + 1,
  }));
}

/** The targets of links and images, in Markdown or HTML. */
export function links(page) {
  const prose = page.replace(FENCE, "").replace(/(`+).*?\1/g, "");
  const found = prose.matchAll(/\]\(([^)\s]+)|^\[[^\]]+\]: +(\S+)|\b(?:src|href)="([^"]+)"/gm);
  return [...found].map(([, inline, reference, html]) => inline ?? reference ?? html);
}

export function anchors(page) {
  const seen = new Set();
  for (const [, heading] of page.replace(FENCE, "").matchAll(/^#+ +(.*)$/gm)) {
    const slug = heading
      .replace(/\]\([^)]*\)/g, "")
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-");
    let anchor = slug;
    for (let repeat = 1; seen.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    seen.add(anchor);
  }
  return seen;
}
