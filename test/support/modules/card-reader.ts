import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect } from "vitest";
import { eventually, succeed } from "./daemons.ts";
import { YUBIKEY_ATR } from "./piv-card.ts";

const GET_ATR = 4;

/** vpcd's protocol: a 16-bit length, then an APDU, or one byte that powers the card or asks for its ATR. */
function cardServer(card) {
  return createServer({ noDelay: true }, (socket) => {
    let pending = Buffer.alloc(0);
    let hasBegun = false;
    const send = (bytes) => socket.write(Buffer.of(bytes.length, ...bytes));
    socket.on("error", () => {});
    socket.on("data", (chunk) => {
      pending = Buffer.concat([pending, chunk]);
      while (pending.length >= 2) {
        const length = pending.readUInt16BE();
        // vpcd holds an APDU back until its length is acknowledged, 40 ms later unless something is sent.
        // So the first byte of the answer's length, which is always zero, goes at once.
        if (length > 1 && !hasBegun) socket.write(Buffer.of(0));
        hasBegun = pending.length < 2 + length;
        if (hasBegun) return;
        const message = pending.subarray(2, 2 + length);
        pending = pending.subarray(2 + length);
        if (length > 1) send(card.answer(message));
        else if (message[0] === GET_ATR) socket.write(Buffer.of(0, YUBIKEY_ATR.length, ...YUBIKEY_ATR));
        else card.reset();
      }
    });
  }).unref();
}

/** vpcd dials a port and the one after it, so both are held before it starts. */
async function listenInPair([first, second]) {
  for (;;) {
    await once(first.listen(0, "127.0.0.1"), "listening");
    const { port } = first.address();
    try {
      await once(second.listen(port + 1, "127.0.0.1"), "listening");
      return port;
    } catch {
      await once(first.close(), "close");
    }
  }
}

/**
 * Starts a pcscd with these two cards in its reader, and returns the variables that lead a driver to it.
 * It is handed its socket as systemd would hand it, so that it leaves the machine's socket alone. It still writes
 * its process id to /run/pcscd where it may.
 */
export async function startCardReader(folder, cards, start) {
  const port = await listenInPair(cards.map(cardServer));
  const readers = join(folder, "readers");
  mkdirSync(readers, { recursive: true });
  const settings = [
    'FRIENDLYNAME "Yubico YubiKey CCID"',
    `DEVICENAME 127.0.0.1:${port}`,
    "LIBPATH /usr/lib/pcsc/drivers/serial/libifdvpcd.so",
  ];
  writeFileSync(join(readers, "vpcd"), `${settings.join("\n")}\n`);
  const env = { PCSCLITE_CSOCK_NAME: join(folder, "pcscd.socket"), HOME: folder, XDG_CACHE_HOME: folder };
  const activate = `
import os, socket, sys
listener = socket.socket(socket.AF_UNIX)
listener.bind(sys.argv[1])
listener.listen()
os.dup2(listener.fileno(), 3)
os.set_inheritable(3, True)
os.execve(sys.argv[2], sys.argv[2:], {"LISTEN_FDS": "1", "LISTEN_PID": str(os.getpid())})`;
  await start("python3", [
    "-c",
    activate,
    env.PCSCLITE_CSOCK_NAME,
    "/usr/sbin/pcscd",
    "--foreground",
    "--config",
    readers,
  ]);
  await eventually(async () =>
    expect(
      (await succeed("opensc-tool", ["--list-readers"], env)).match(/Yes +Yubico YubiKey CCID 00/g),
    ).toHaveLength(2),
  );
  return env;
}
