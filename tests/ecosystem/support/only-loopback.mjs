// For `node --import`: a program that fetches from anywhere but loopback fails, even if it catches the error.

const { fetch } = globalThis;

globalThis.fetch = async (input, init) => {
  const { hostname } = new URL(input.url ?? input);
  if (hostname === "127.0.0.1") return fetch(input, init);
  console.error(`a recipe may not fetch from ${hostname}`);
  process.exit(1);
};
