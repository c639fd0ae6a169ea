import { fstatSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { expect, test } from "vitest";
import { ResultFiles } from "../../src/adapters/in/service/threads/result-files.ts";

test("a result that the next job does not take is closed, and never reads the file that follows it", () => {
  const files = new ResultFiles(tmpdir());
  const filled = (text) => {
    const descriptor = files.create();
    writeSync(descriptor, text);
    return files.sourceOf(descriptor);
  };
  const [earlier, last, unused] = [filled("a"), filled("b"), files.create()];
  files.keepOnly([last]);
  expect(() => fstatSync(unused)).toThrow(/EBADF/);
  filled("c");
  expect(() => earlier.read(0, 1)).toThrow(/closed/);
  expect([...last.read(0, 1)]).toEqual([0x62]);
  files.keepOnly([]);
});
