import fc from "fast-check";
import { expect, test } from "vitest";
import { Base64Stream } from "../../src/adapters/in/service/base64-stream.ts";
import { fromBase64 } from "../../src/domain/basics/bytes/encodings.ts";

function inPieces(text, size) {
  const stream = new Base64Stream();
  const pieces = text.match(new RegExp(`.{1,${size}}`, "gs")) ?? [];
  const parts = [...pieces.map((piece) => stream.add(Buffer.from(piece, "latin1"))), stream.end()];
  return parts.includes(undefined) ? undefined : Buffer.concat(parts);
}

function whole(text) {
  try {
    const bytes = fromBase64(JSON.parse(`"${text}"`));
    return bytes && Buffer.from(bytes);
  } catch {
    return undefined;
  }
}

test("a JSON string gives the same bytes, or none, however it is cut", () => {
  const letters = ["A", "z", "9", "QUJD", "+", "/", "\\/", "\\u002B", "\\u002f", "\\n", "\\r\\n", " "];
  const odd = ["=", "==", "\\u003d", "-", "_", "\\", "\\\\", "\\u00", "\\u0141", "é"];
  const piece = fc.oneof({ weight: 12, arbitrary: fc.constantFrom(...letters) }, fc.constantFrom(...odd));
  const property = fc.property(fc.array(piece), fc.integer({ min: 1, max: 9 }), (pieces, size) => {
    expect(inPieces(pieces.join(""), size)).toEqual(whole(pieces.join("")));
  });
  fc.assert(property, { seed: 23, numRuns: 3000 });
});
