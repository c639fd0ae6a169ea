import { win32 } from "node:path";
import { checkDriverPin, initializeArgument } from "../../../../app/config/boot-rules.ts";
import type { Config, SlotConfig } from "../../../../app/config/types.ts";
import { isRecord } from "../../../../domain/basics/json.ts";
import type { Surroundings } from "../../../../ports/surroundings.ts";
import type { Token } from "../../../../ports/token.ts";
import { nativeCrypto } from "../../crypto/node/crypto.ts";
import { Driver } from "./driver.ts";
import { DEFAULT_CALL_TIMEOUT_MS, Pkcs11Token } from "./pkcs11-token.ts";

/** Every `{"env": NAME}` in the config. */
function secretVariables(value: unknown): string[] {
  if (!isRecord(value) || ArrayBuffer.isView(value) || "resolve" in value) return [];
  return typeof value.env === "string"
    ? [value.env]
    : Object.entries(value).flatMap(([key, member]) => (key === "client" ? [] : secretVariables(member)));
}

/** Windows seeks a module's own DLLs on PATH, not beside the module. It spells that name in any case. */
export function withFolderOnPath(env: NodeJS.ProcessEnv, driver: string): NodeJS.ProcessEnv {
  const isPath = ([name]: [string, unknown]) => name.toUpperCase() === "PATH";
  const entries = Object.entries(env);
  const folders = [win32.dirname(driver), entries.findLast(isPath)?.[1]];
  return {
    ...Object.fromEntries(entries.filter((entry) => !isPath(entry))),
    PATH: folders.filter(Boolean).join(";"),
  };
}

/** Vendors' modules read HOME, PATH and variables of their own, so they inherit all but the config's secrets. */
function environmentFor(slot: SlotConfig, config: Config, driver: string): NodeJS.ProcessEnv {
  const withheld = [...secretVariables(config), "NODE_OPTIONS"];
  const env = {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !withheld.includes(name))),
    ...slot.driverEnv,
  };
  return process.platform === "win32" ? withFolderOnPath(env, driver) : env;
}

/** Slots with the same module and environment share one process, as PKCS#11 expects of an application. */
export class Drivers {
  readonly #config: Config;
  readonly #files: Surroundings;
  readonly #running = new Map<string, Driver>();

  constructor(config: Config, files: Surroundings) {
    this.#config = config;
    this.#files = files;
  }

  #keyOf({ driver = "", driverEnv = {} }: SlotConfig): string {
    return JSON.stringify([this.#files.resolve(driver), Object.entries(driverEnv).sort()]);
  }

  driver(slot: SlotConfig, onLoad: (path: string) => void = () => {}): Driver {
    const key = this.#keyOf(slot);
    const path = this.#files.resolve(slot.driver ?? "");
    const sharers = Object.values(this.#config.slots ?? {}).filter((other) => this.#keyOf(other) === key);
    const driver =
      this.#running.get(key) ??
      new Driver({
        path,
        config: initializeArgument(slot, this.#files),
        env: environmentFor(slot, this.#config, path),
        showsStderr: [slot, ...sharers].some(({ driverStderr }) => driverStderr),
        folder: this.#files.resolve("."),
        threads: sharers.reduce((sum, { sessionPoolSize = 1 }) => sum + sessionPoolSize, 0),
        loadTimeoutMs: Math.max(slot.callTimeout ?? DEFAULT_CALL_TIMEOUT_MS, 5000),
        beforeLoad: () => checkDriverPin(this.#config, path, this.#files, nativeCrypto),
        onLoad: () => onLoad(path),
      });
    this.#running.set(key, driver);
    return driver;
  }

  token(slot: SlotConfig, onLoad: (path: string) => void): Token {
    return new Pkcs11Token(this.driver(slot, onLoad), slot);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#running.values()].map((driver) => driver.close()));
  }
}
