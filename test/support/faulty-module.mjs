import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** Compiles faulty-module.c into `folder`, and returns what puts it in front of a SoftHSM slot. */
export function buildFaultyModule(folder) {
  const driver = join(folder, "faulty-module.so");
  const headers = here("../../node_modules/pkcs11js/includes");
  execFileSync("cc", [
    "-shared",
    "-fPIC",
    "-Wall",
    "-Werror",
    "-I",
    headers,
    "-o",
    driver,
    here("faulty-module.c"),
    "-ldl",
  ]);
  return (slot, env = {}) => {
    const faults = mkdtempSync(join(folder, "faults-"));
    const log = () =>
      existsSync(join(faults, "log")) ? readFileSync(join(faults, "log"), "utf8").split("\n") : [];
    const calls = (start) => log().filter((line) => line.startsWith(start));
    return {
      slot: {
        ...slot,
        driver,
        driverEnv: { ...slot.driverEnv, ...env, FAULT_DIR: faults, FAULT_TARGET: slot.driver },
      },
      on: (fault, content = "") => writeFileSync(join(faults, fault), content),
      off: (fault) => rmSync(join(faults, fault)),
      calls,
      pids: () => calls("C_Initialize").map((line) => Number(line.split(" ")[1])),
    };
  };
}
