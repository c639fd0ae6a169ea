import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { deflateRawSync, crc32 as zlibCrc } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { memorySource, readAll } from "../../src/domain/basics/bytes/source.ts";
import { DEFAULT_LIMITS } from "../../src/domain/basics/limits.ts";
import { crc32 } from "../../src/domain/encodings/zip/crc.ts";
import { readZip } from "../../src/domain/encodings/zip/read.ts";
import { newEntry, writeZip } from "../../src/domain/encodings/zip/write.ts";
import { testInstance } from "../support/keys.ts";
import { must, outcome, scratch } from "../support/tools.ts";
import { entriesOf, extraBlock, le, localRecord, rawZip, unzipped } from "../support/zip.ts";

const path = scratch();
const { sw } = await testInstance({ keys: { signing: "P-256" } });
const FILES = { "pay.txt": "Pay 100 euros.\n".repeat(40), "annex/õun 1+1.txt": "An apple" };
const signed = await sw.asic.sign(FILES);
const entries = entriesOf(signed);
const EVIL = { name: "evil.txt", content: "Pay 900" };
const LIST = "META-INF/manifest.xml";

const changed = (name, changes) =>
  rawZip(entries.map((one) => (one.name === name ? { ...one, ...changes } : one)));
const pay = (changes) => changed("pay.txt", changes);
const added = (entry) => rawZip([...entries, { content: "", ...entry }]);
const unicodePath = (own, name) => extraBlock(0x7075, le(1, 1), le(4, zlibCrc(own)), Buffer.from(name));
const unixMode = (mode) => extraBlock(0x756e, le(4, 0), le(2, mode), le(8, 0));
const cyrillic = entriesOf(await sw.asic.sign({ "счёт.txt": "Pay 100", "план.txt": "Pay 900" }));
/** Each file keeps its signed name as its second one. */
const firstNamed = (names) =>
  rawZip(
    cyrillic.map((one) =>
      names[one.name]
        ? { ...one, name: names[one.name], extra: unicodePath(names[one.name], one.name) }
        : one,
    ),
  );
const cp866 = (hex) => Buffer.concat([Buffer.from(hex, "hex"), Buffer.from(".txt")]);
const falseEnd = (text) => [0x08074b50, zlibCrc(text), text.length, text.length].map((value) => le(4, value));

describe("a ZIP that tools could read in two ways is refused", () => {
  test.each([
    ["a repeated name", added({ name: "pay.txt", content: "Pay 900" })],
    ["a name repeated in another case", added({ name: "PAY.txt" })],
    ["a name repeated with a dot at its end", added({ name: "pay.txt." })],
    ["a name repeated in another normal form", added({ name: "annex/õun 1+1.txt".normalize("NFD") })],
    ["a folder of a file's name", added({ name: "pay.txt/" })],
    ["a file of a folder's name", added({ name: "annex" })],
    ["another name in the local header", pay({ local: { name: "evil.txt" } })],
    ["another method in the local header", pay({ local: { method: 8 } })],
    ["another size in the local header", pay({ local: { size: 1, storedSize: 1 } })],
    ["another checksum in the local header", pay({ local: { crc: 1 } })],
    ["a descriptor that only the local header announces", pay({ local: { flags: 8 } })],
    ["a descriptor that disagrees", pay({ descriptor: true, central: { crc: 1 } })],
    ["a second name", pay({ extra: unicodePath("pay.txt", "run.exe") })],
    ["a second name in the local header", pay({ local: { extra: unicodePath("pay.txt", "päy.txt") } })],
    ["two files that swap their first names", firstNamed({ "счёт.txt": "план.txt", "план.txt": "счёт.txt" })],
    [
      "two files that swap their names in a code page",
      firstNamed({ "счёт.txt": cp866("afaba0ad"), "план.txt": cp866("e1e7f1e2") }),
    ],
    ["a first name in other letters", firstNamed({ "счёт.txt": "void.txt" })],
    ["a first name in a folder", firstNamed({ "счёт.txt": "_/__.txt" })],
    ["two entries at one place", added({ name: "copy.txt", central: { offset: 0 } })],
    ["an entry that overlaps the next", pay({ size: 700, storedSize: 700 })],
    ["an entry that the directory leaves out", added({ ...EVIL, central: null })],
    ["an entry that the directory does not count", rawZip([...entries, EVIL], { count: entries.length })],
    ["an entry before the first", Buffer.concat([localRecord(entries[0]), signed])],
    ["a ZIP after the end", Buffer.concat([signed, rawZip([EVIL])])],
    ["a ZIP in the comment", rawZip(entries, { comment: rawZip([EVIL]) })],
    ["bytes after the end", Buffer.concat([signed, le(1, 0)])],
    [
      "an entry after deflated data",
      changed(LIST, {
        content: "a",
        method: 8,
        stored: Buffer.concat([deflateRawSync("a"), localRecord(EVIL)]),
      }),
    ],
    [
      "an entry inside a folder's data",
      added({ name: "a/", method: 8, stored: Buffer.concat([deflateRawSync(""), localRecord(EVIL)]) }),
    ],
    [
      "an entry after a false descriptor",
      changed(LIST, {
        descriptor: true,
        content: Buffer.concat([Buffer.from("a"), ...falseEnd("a"), localRecord(EVIL)]),
      }),
    ],
    [
      "data that inflates past its size",
      pay({ method: 8, stored: deflateRawSync(`${FILES["pay.txt"]}And 800 more.`) }),
    ],
    ["a folder with content", added({ name: "a/", content: "hidden" })],
    ["a signed file marked as a link", pay({ attributes: 0o120777 * 0x10000 })],
    ["a link by ASi's block", pay({ central: { extra: unixMode(0o120777) } })],
    ["a link by ASi's block in the local header", pay({ local: { extra: unixMode(0o120777) } })],
    ["two of ASi's blocks", pay({ extra: Buffer.concat([unixMode(0o120777), unixMode(0o100644)]) })],
    [
      "a link by libarchive's block",
      pay({ extra: extraBlock(0x6c78, le(1, 5), le(2, 0x314), le(4, 0o120777 * 0x10000)) }),
    ],
    ["a signed file marked as a folder", pay({ attributes: 0x10 })],
    ...["../a", "a/../../b", "/etc/a", "C:a", "a\\..\\b", "a//b", "./a", ".. /a", "a\0.txt", "a\n"].map(
      (name) => [`the name ${JSON.stringify(name)}`, added({ name })],
    ),
  ])("%s", async (_, zip) => {
    expect(await outcome(sw.asic.verify(zip))).toBe("ambiguous_zip");
  });

  test.each([
    ["malformed_zip", "is cut short", signed.subarray(0, -1)],
    ["malformed_zip", "has a wrong checksum", pay({ crc: 1 })],
    ["malformed_zip", "has a wrong checksum on an unsigned entry", changed(LIST, { crc: 1 })],
    [
      "malformed_zip",
      "has deflated data that stops early",
      pay({ method: 8, stored: deflateRawSync(FILES["pay.txt"]).subarray(0, -2) }),
    ],
    ["unsupported_format", "is encrypted", pay({ flags: 1 })],
    ["unsupported_format", "uses bzip2", pay({ method: 12 })],
  ])("%s when it %s", async (code, _, zip) => {
    expect(await outcome(sw.asic.verify(zip))).toBe(code);
  });

  test("no change to one byte passes with other files", async () => {
    const simple = await sw.asicS.sign("Pay 100", { fileName: "a.txt" });
    const places = Array.from(simple.keys()).filter((at) => at < 170 || at > simple.length - 220);
    for (const at of places) {
      const found = await sw.asic.verify(simple.with(at, simple[at] ^ 1)).then(
        ({ files }) => files.map(({ name, content }) => `${name} ${Buffer.from(content)}`).join(),
        (error) => (error.code === "internal_error" ? error : undefined),
      );
      expect([undefined, "a.txt Pay 100"], `byte ${at}`).toContain(found);
    }
  });
});

describe("a container passes as other programs save it", () => {
  for (const [name, content] of Object.entries(unzipped(signed))) {
    mkdirSync(dirname(path("in", name)), { recursive: true });
    writeFileSync(path("in", name), content);
  }
  const savedBy = (line) => {
    must("sh", ["-c", `rm -f ../out.zip; ${line}`], {
      cwd: path("in"),
      env: { ...process.env, LC_ALL: "C.UTF-8" },
    });
    return readFileSync(path("out.zip"));
  };
  const oem = Buffer.from("annex/\xe4un 1+1.txt", "latin1");

  test.each([
    ["zip", () => savedBy("zip -qr ../out.zip .")],
    ["zip, with ZIP64", () => savedBy("zip -qr -fz ../out.zip .")],
    ["zip, into a pipe", () => savedBy("zip -qr - . | cat >../out.zip")],
    ["zip, stored into a pipe", () => savedBy("zip -qr0 - . | cat >../out.zip")],
    [
      "zip, with a comment",
      () => savedBy("echo mimetype=application/vnd.etsi.asic-e+zip | zip -qrz ../out.zip ."),
    ],
    ["Java's jar", () => savedBy("jar cMf ../out.zip .")],
    ...[oem, "annex/oun 1+1.txt", "annex/_un 1+1.txt"].map((name) => [
      `a Windows tool, as ${name}`,
      () => changed("annex/õun 1+1.txt", { name, extra: unicodePath(name, "annex/õun 1+1.txt") }),
    ]),
    ["a tool that writes ASi's block", () => pay({ extra: unixMode(0o100644) })],
  ])("%s", async (_, save) => {
    const saved = save();
    const { files } = await sw.asic.verify(saved);
    expect(Object.fromEntries(files.map(({ name, content }) => [name, `${Buffer.from(content)}`]))).toEqual(
      FILES,
    );
    const twice = await sw.asic.sign(saved);
    expect((await sw.inspect(twice)).signatures).toMatchObject([
      { verdict: "intact" },
      { verdict: "intact" },
    ]);
    writeFileSync(path("twice.zip"), twice);
    must("unzip", ["-tq", path("twice.zip")]);
  });
});

test("any range of an entry is that range of its content, and the checksum is zlib's", async () => {
  const bound = fc.nat(700_000);
  const property = fc.asyncProperty(
    fc.uint8Array({ minLength: 1 }),
    bound,
    bound,
    bound,
    fc.boolean(),
    async (seed, size, start, end, deflate) => {
      const data = Buffer.alloc(size, seed);
      const [{ content }] = readZip(
        memorySource(rawZip([{ name: "a", content: data, deflate }])),
        DEFAULT_LIMITS,
      ).entries;
      const chunks = [];
      for await (const chunk of content.chunks(start, end)) chunks.push(Buffer.from(chunk));
      for (const got of [content.read(start, end), Buffer.concat(chunks)])
        expect(data.subarray(start, end).equals(got)).toBe(true);
      expect(crc32(data.subarray(start), crc32(data.subarray(0, start)))).toBe(zlibCrc(data));
    },
  );
  await fc.assert(property, { seed: 22, numRuns: 60 });
});

test("sizes and offsets past 4 GiB go into ZIP64 records", async () => {
  const size = 2 ** 32 + 5;
  const zeros = (start, end) => new Uint8Array(Math.min(end, size) - start);
  // It gives no chunks, so that no checksum of 4 GiB is made. bench/containers.mjs has unzip test a real one.
  const zip = writeZip([
    await newEntry("large", { size, read: zeros, chunks: () => [] }),
    await newEntry("after", Buffer.from("text")),
  ]);
  const [large, after] = readZip(zip, DEFAULT_LIMITS).entries;
  expect([large.content.size, `${Buffer.from(readAll(after.content))}`]).toEqual([size, "text"]);
  expect(after.header.offset).toBeGreaterThan(size);
});

test("65,535 entries and more go into a ZIP64 end record", async () => {
  const entry = await newEntry("00000", Buffer.alloc(0));
  const many = writeZip(Array(0x10000).fill(entry));
  writeFileSync(path("many.zip"), readAll(many));
  expect(must("unzip", ["-Z", "-h", path("many.zip")]).stdout).toContain("number of entries: 65536");
});
