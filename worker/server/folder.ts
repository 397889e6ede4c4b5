// The data folder, and the lock that keeps a second server out of it. The lock is a socket, because
// the system closes one when its process dies, whereas a process id may come to name another.

import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, readdirSync, realpathSync, rmSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { CliError } from "../../pkg/cli/exit.js";

const SOCKET = /^server-[0-9a-f]{16}\.sock$/;

const CAUSES: Record<string, string> = {
  EACCES: "permission denied",
  EPERM: "permission denied",
  EROFS: "its file system is read-only",
  ENOSPC: "the disk is full",
  EEXIST: "it is a file",
  ENOTDIR: "a part of its path is a file",
  ENOENT: "it cannot be made there",
  ENOTSUP: "its file system cannot hold the socket that locks it",
};

/** A socket's path may be only about 100 bytes long, so it is given from inside its folder. */
function inside<T>(folder: string, open: () => T): T {
  const before = process.cwd();
  process.chdir(folder);
  try {
    return open();
  } finally {
    process.chdir(before);
  }
}

async function isHeld(folder: string, name: string): Promise<boolean> {
  const socket = inside(folder, () => connect(name));
  try {
    await once(socket, "connect");
    return true;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    return code !== "ECONNREFUSED" && code !== "ENOENT";
  } finally {
    socket.destroy();
  }
}

const inUse = (folder: string) =>
  new CliError(`another promptsieve server is using ${folder}; stop it, or choose another --data`);

async function lock(folder: string): Promise<() => void> {
  const server = createServer((socket) => socket.destroy()).unref();
  if (process.platform === "win32") {
    const id = createHash("sha256").update(realpathSync.native(folder)).digest("hex");
    await once(server.listen(`\\\\.\\pipe\\promptsieve-${id}`), "listening").catch((error) => {
      throw error.code === "EADDRINUSE" ? inUse(folder) : error;
    });
    return () => server.close();
  }
  // Each shows its own socket before it looks for others, so two that start at once cannot both go on.
  const own = `server-${randomBytes(8).toString("hex")}.sock`;
  const unlock = () => rmSync(join(folder, own), { force: true });
  await once(
    inside(folder, () => server.listen(own)),
    "listening",
  );
  for (const name of readdirSync(folder).filter((one) => SOCKET.test(one) && one !== own)) {
    if (await isHeld(folder, name)) {
      unlock();
      throw inUse(folder);
    }
    rmSync(join(folder, name), { force: true });
  }
  return unlock;
}

/** Makes the folder if need be, and gives the function that unlocks it. */
export async function claimFolder(folder: string): Promise<() => void> {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    return await lock(folder);
  } catch (error) {
    if (error instanceof CliError) throw error;
    const { code = "", message } = error as NodeJS.ErrnoException;
    const cause = CAUSES[code] ?? message;
    throw new CliError(
      `cannot write to the data folder ${folder}: ${cause}; choose another --data`,
    );
  }
}
