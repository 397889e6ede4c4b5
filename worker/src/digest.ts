export const utf8 = (text: string) => new TextEncoder().encode(text);

export const sha256 = (text: string) => crypto.subtle.digest("SHA-256", utf8(text));

export function hex(bytes: ArrayBuffer): string {
  return Array.from(new Uint8Array(bytes), (byte) => byte.toString(16).padStart(2, "0")).join("");
}
