import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { rename } from "node:fs/promises";
import { afterEach, expect, test, vi } from "vitest";
import { writeAtomically } from "../../src/adapters/out/files/write-atomically.ts";
import { withFolderOnPath } from "../../src/adapters/out/tokens/pkcs11/drivers.ts";
import { memorySource } from "../../src/domain/basics/bytes/source.ts";
import { outcome, scratch } from "../support/tools.ts";

// What only Windows does is played by a rename that fails.
vi.mock("node:fs/promises", async (original) => {
  const real = await original();
  return { ...real, rename: vi.fn(real.rename) };
});

const path = scratch();
const { platform } = process;
const runOn = (value) => Object.defineProperty(process, "platform", { value });
afterEach(() => {
  runOn(platform);
  rename.mockReset();
});

test.each([
  ["win32", "EBUSY", "accepted", "new"],
  ["win32", "EPERM", "accepted", "new"],
  ["win32", "ENOSPC", "output_unwritable", "old"],
  ["linux", "EPERM", "output_unwritable", "old"],
])("on %s, a rename that twice meets %s is %s", async (system, code, expected, content) => {
  writeFileSync(path("out"), "old");
  runOn(system);
  rename.mockRejectedValueOnce({ code }).mockRejectedValueOnce({ code });
  expect(await outcome(writeAtomically(path("out"), "new"))).toBe(expected);
  expect([readFileSync(path("out"), "utf8"), readdirSync(path())]).toEqual([content, ["out"]]);
});

test.each([true, false])(
  "the input is released before the rename, whether its copy held (%s)",
  async (held) => {
    const copyTo = async (target) => {
      writeFileSync(target, held ? "start" : "something longer than the content");
      return held;
    };
    const release = vi.fn();
    await writeAtomically(path("out"), memorySource(Buffer.from("start, end")), {
      startsWith: { size: 5, copyTo },
      release,
    });
    expect(readFileSync(path("out"), "utf8")).toBe("start, end");
    expect(release).toHaveBeenCalledBefore(rename);
  },
);

test("a driver's folder leads the one PATH, however that is spelled", () => {
  const driver = "C:\\Program Files\\Card\\p11.dll";
  expect(withFolderOnPath({ Path: "C:\\Windows", HOME: "h" }, driver)).toEqual({
    PATH: "C:\\Program Files\\Card;C:\\Windows",
    HOME: "h",
  });
  expect(withFolderOnPath({ Path: "inherited", PATH: "own" }, driver)).toEqual({
    PATH: "C:\\Program Files\\Card;own",
  });
});
