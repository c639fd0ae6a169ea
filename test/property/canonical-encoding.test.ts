import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { nativeCrypto } from "../../src/adapters/out/crypto/node/crypto.ts";
import { GENESIS, nextEntry } from "../../src/domain/rules/audit/chain.ts";
import { atom, decodeCanonical, encodeCanonical, tuple } from "../../src/node.ts";
import { outcome } from "../support/tools.ts";

const hex = (bytes) => Buffer.from(bytes).toString("hex");
const TIME = "2024-01-15T10:00:00Z";

test.each([
  [null, "00"],
  [true, "01"],
  [false, "02"],
  [atom("PS256"), "03000000055053323536"],
  [0, "04000000000100"],
  [-0, "04000000000100"],
  [256, "0400000000020100"],
  [-1, "04010000000101"],
  [2n ** 64n, "040000000009010000000000000000"],
  ["hi", "05000000026869"],
  [Uint8Array.of(0x68, 0x69), "05000000026869"],
  ["é", "0500000002c3a9"],
  [[], "0600000000"],
  [[null, true], "06000000020001"],
  [{ aa: null, b: true }, "070000000f" + "05000000016201" + "0500000002616100"],
  [
    new Map([
      ["a", null],
      [atom("z"), true],
    ]),
    "070000000e" + "03000000017a01" + "05000000016100",
  ],
  [tuple(1, 2), "080000000e0400000000010104000000000102"],
  [new Date(TIME), `0900000014${hex(TIME)}`],
  [new Date("2024-01-15T10:00:00.120Z"), `0900000018${hex("2024-01-15T10:00:00.120Z")}`],
])("vector %#", (term, expected) => expect(hex(encodeCanonical(term))).toBe(expected));

test("the first entry's hash", () => {
  const { hash } = nextEntry(
    GENESIS,
    encodeCanonical("first"),
    new Date("2024-01-15T10:00:00.999Z"),
    nativeCrypto,
  );
  expect(hex(hash)).toBe("31a560307882baaa2b96cc69355ea287889aed7e2febfd05d2bd180de757c212");
});

test.each([
  1.5,
  Number.NaN,
  2 ** 53,
  undefined,
  () => {},
  Symbol("s"),
  new Set(),
  new Date(Number.NaN),
  "\ud800",
  new Int8Array(1),
  new Map([
    [1, 0],
    [1n, 0],
  ]),
])("unsupported value %# is refused with its path", (value) => {
  expect(() => encodeCanonical({ items: [0, { price: value }] })).toThrow(
    expect.objectContaining({
      code: "invalid_payload",
      details: { path: ["items", 1, "price"] },
      message: expect.stringContaining("$.items[1].price"),
    }),
  );
});

test("cycles and deep nesting are refused, in both directions", async () => {
  const cycle = [];
  cycle.push(cycle);
  const nested = (depth) => JSON.parse("[".repeat(depth) + "]".repeat(depth));
  expect(await outcome(() => encodeCanonical(cycle))).toBe("invalid_payload");
  expect(decodeCanonical(encodeCanonical(nested(512)))).toEqual(nested(512));
  expect(await outcome(() => encodeCanonical(nested(513)))).toBe("limit_exceeded");
  expect(
    await outcome(() => decodeCanonical(encodeCanonical(nested(513), { limits: { nestingDepth: 600 } }))),
  ).toBe("limit_exceeded");
});

describe("properties", () => {
  const scalar = fc.oneof(
    fc.constantFrom(null, true, false),
    fc.integer({ min: -3, max: 300 }),
    fc.bigInt({ min: 2n ** 53n, max: 2n ** 90n }),
    fc.uint8Array({ maxLength: 3 }),
    fc.string({ unit: "grapheme", maxLength: 2 }).map(atom),
    fc.date({ min: new Date("0001-01-01"), max: new Date("9999-01-01"), noInvalidDate: true }),
  );
  const entriesOf = (value) =>
    fc.uniqueArray(fc.tuple(scalar, value), { selector: ([key]) => hex(encodeCanonical(key)), maxLength: 4 });
  const byKey = ([a], [b]) => Buffer.compare(encodeCanonical(a), encodeCanonical(b));
  const { term } = fc.letrec((tie) => ({
    term: fc.oneof(
      { maxDepth: 3 },
      scalar,
      fc.array(tie("term"), { maxLength: 4 }),
      fc.array(tie("term"), { maxLength: 4 }).map((items) => tuple(...items)),
      entriesOf(tie("term")).map((entries) => new Map(entries.sort(byKey))),
    ),
  }));

  test("decoding gives back what was encoded, so no two values share an encoding", () =>
    fc.assert(
      fc.property(term, (value) => void expect(decodeCanonical(encodeCanonical(value))).toStrictEqual(value)),
      { numRuns: 500 },
    ));

  test("no encoding is a prefix of another", () =>
    fc.assert(
      fc.property(term, term, (a, b) => {
        const [first, second] = [hex(encodeCanonical(a)), hex(encodeCanonical(b))];
        if (first.startsWith(second)) expect(a).toStrictEqual(b);
      }),
    ));

  test("key order does not matter", () =>
    fc.assert(
      fc.property(fc.dictionary(fc.string(), term), (object) => {
        expect(encodeCanonical(new Map(Object.entries(object).reverse()))).toEqual(encodeCanonical(object));
      }),
    ));

  test("whatever decodes is the one encoding of its value", () =>
    fc.assert(
      fc.asyncProperty(term, fc.nat(), fc.nat(255), async (value, at, byte) => {
        const encoded = encodeCanonical(value);
        const mutated = encoded.with(at % encoded.length, byte);
        if ((await outcome(() => decodeCanonical(mutated))) === "accepted")
          expect(encodeCanonical(decodeCanonical(mutated))).toEqual(mutated);
      }),
      { numRuns: 500 },
    ));
});
