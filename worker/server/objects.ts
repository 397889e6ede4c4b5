// Durable Objects for one process: an instance for each name while it is in use, and its alarm.

import type { Env } from "../src/env.js";
import { logFailure } from "../src/errors.js";
import type { Objects, Stub } from "../src/state/storage.js";
import type { Database } from "./database.js";
import type { StoredObject } from "./host.js";
import { ObjectStorage } from "./object-storage.js";

type ObjectClass<T> = new (ctx: { storage: ObjectStorage }, env: Env) => T;

interface Live {
  object: StoredObject;
  storage: ObjectStorage;
  calls: number;
  usedAtMs: number;
}

/** An object remembers its last turns, so that one that is sent again counts once. */
const IDLE_MS = 10_000;
const TICK_MS = 1000;
const ALARMS_AT_ONCE = 100;
const ALARM_RETRY_MS = 60_000;

export class ObjectHost {
  readonly #database: Database;
  readonly #env: () => Env;
  readonly #classes = new Map<string, ObjectClass<StoredObject>>();
  readonly #live = new Map<string, Live>();
  #timer: NodeJS.Timeout | undefined;

  /** `env` is a function, because the bindings that it gives are made here. */
  constructor(database: Database, env: () => Env) {
    this.#database = database;
    this.#env = env;
  }

  /** `className` is stored with the objects' data, so it must never change. */
  bind<T extends StoredObject>(className: string, Class: ObjectClass<T>): Objects<T> {
    this.#classes.set(className, Class);
    return {
      getByName: (name) =>
        new Proxy({} as Stub<T>, {
          get: (_, method) =>
            // A stub that had `then` would be taken for a promise.
            method === "then"
              ? undefined
              : (...args: unknown[]) =>
                  this.#use(className, name, (live) => this.#call(live, method, args)),
        }),
    };
  }

  /** Rings alarms and drops idle objects, until `stop`. */
  start(): void {
    const idleSince = Date.now() - IDLE_MS;
    for (const [key, { calls, usedAtMs }] of this.#live) {
      if (calls === 0 && usedAtMs < idleSince) this.#live.delete(key);
    }
    const hasMore = this.#ringDueAlarms() === ALARMS_AT_ONCE;
    this.#timer = setTimeout(() => this.start(), hasMore ? TICK_MS / 20 : TICK_MS);
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #ringDueAlarms(): number {
    try {
      const due = this.#database.query<{ class: string; name: string }>(
        "SELECT class, name FROM alarms WHERE at_ms <= ? ORDER BY at_ms LIMIT ?",
        [Date.now(), ALARMS_AT_ONCE],
      );
      for (const alarm of due) {
        this.#use(alarm.class, alarm.name, ({ object, storage }) =>
          storage.ring(() => object.alarm(), Date.now() + ALARM_RETRY_MS),
        ).catch((error) => logFailure("alarm", error));
      }
      return due.length;
    } catch (error) {
      logFailure("alarm", error);
      return 0;
    }
  }

  /** What a method writes before it first waits is one commit, as in a Durable Object. */
  #call({ object }: Live, method: string | symbol, args: unknown[]): unknown {
    return this.#database.transaction(() => {
      const result = Reflect.get(object, method).apply(object, args);
      // If the commit fails, the caller hears of that, and nobody waits for this.
      if (result instanceof Promise) result.catch(() => {});
      return result;
    });
  }

  async #use<T>(className: string, name: string, work: (live: Live) => T): Promise<Awaited<T>> {
    const key = `${className} ${name}`;
    const live = this.#live.get(key) ?? this.#open(className, name);
    this.#live.set(key, live);
    live.calls++;
    try {
      return await work(live);
    } finally {
      live.calls--;
      live.usedAtMs = Date.now();
    }
  }

  #open(className: string, name: string): Live {
    const Class = this.#classes.get(className) as ObjectClass<StoredObject>;
    const storage = new ObjectStorage(this.#database, className, name);
    return { object: new Class({ storage }, this.#env()), storage, calls: 0, usedAtMs: 0 };
  }
}
