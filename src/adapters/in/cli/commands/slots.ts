import { resolve } from "node:path";
import type { Command } from "commander";
import { toHex } from "../../../../domain/basics/bytes/encodings.ts";
import { asSealwrightError } from "../../../../domain/basics/errors/error.ts";
import { nativeCrypto } from "../../../out/crypto/node/crypto.ts";
import { readWholeFile } from "../../../out/files/file-source.ts";
import type { NodeSealwright } from "../../../runtime/node/open.ts";
import { action, define, type GlobalFlags } from "../define.ts";
import { requiredConfig, withInstance } from "../instance.ts";
import { errorJson, exitStatusOf, print, styled, table } from "../output.ts";

async function describeSlot(sw: NodeSealwright, name: string, type: string) {
  const slot = { name, type, keys: sw.slots.listKeys(name) };
  try {
    return { ...slot, token: await sw.slots.info(name), error: undefined };
  } catch (thrown) {
    const error = asSealwrightError(thrown);
    process.exitCode = exitStatusOf(error);
    return { ...slot, token: null, error: errorJson(error) };
  }
}

async function slots(flags: GlobalFlags): Promise<void> {
  const found = await withInstance(await requiredConfig(flags), (sw) =>
    Promise.all(sw.slots.list().map(({ name, type }) => describeSlot(sw, name, type))),
  );
  const lines = found.flatMap(({ name, type, token, keys, error }) => [
    `${styled("strong", name)} (${type})`,
    ...table([
      ["Token", token && `"${token.label}", ${token.manufacturer} ${token.model}, serial ${token.serial}`],
      ["PIN", token && token.pinState !== "ok" && token.pinState.replace("_", " ")],
      ["Keys", keys.map((key) => `${name}/${key.name}`).join(", ")],
      ["Problem", error && `${error.message} [${error.code}]`],
    ]),
  ]);
  print(flags, { slots: found, error: found.find(({ error }) => error)?.error }, () =>
    lines.length > 0 ? lines : ["The config has no slots: it can only verify."],
  );
}

async function driverPin(flags: GlobalFlags, file: string): Promise<void> {
  const [driver, sha256] = [resolve(file), toHex(nativeCrypto.digest("sha256", readWholeFile(file)))];
  print(flags, { driver, sha256 }, () => [`"driverPins": { ${JSON.stringify(driver)}: "${sha256}" }`]);
}

export function addSlots(program: Command): void {
  define(
    program,
    "slots",
    "List the configured slots, their tokens and their keys, with no PIN",
    "slots --json",
  ).action(action(slots));
  define(
    program,
    "driver-pin <file>",
    "Print a driver's SHA-256, for the config's driverPins",
    "driver-pin /usr/lib/softhsm/libsofthsm2.so",
  ).action(action(driverPin));
}
