/** A callback that throws or rejects must not change the outcome. */
export function notify(callback: () => unknown): void {
  (async () => callback())().catch(() => {});
}
