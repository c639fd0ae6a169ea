import { createHash } from "node:crypto";

const ROOM = `<${"0".repeat(6000)}>`;
const RANGE = `[0 ${"9".repeat(9)} ${"9".repeat(9)} ${"9".repeat(9)}]`;

/** A signature dictionary with room for `seal` to fill. */
export const signatureDictionary = (draft, entries) => {
  const reference = draft.add(`<</Filter/Adobe.PPKLite${entries}/Contents${ROOM}>>`);
  draft.resolve(reference).set("ByteRange", RANGE);
  return reference;
};

/** Fills in the byte range of the file's open signature, and the value that `sign` makes of those bytes. */
export async function seal(file, sign) {
  const from = file.text.indexOf(ROOM, file.sealedTo);
  if (from < 0) return file;
  const to = from + ROOM.length;
  const range = `[0 ${from} ${to} ${file.text.length - to}]`.padEnd(RANGE.length);
  const ranged = file.text.slice(0, file.sealedTo) + file.text.slice(file.sealedTo).replace(RANGE, range);
  const [head, tail] = [ranged.slice(0, from), ranged.slice(to)];
  const value = Buffer.from(await sign(Buffer.from(head + tail, "latin1")));
  const hex = value.toString("hex").padEnd(ROOM.length - 2, "0");
  if (hex.length > ROOM.length - 2) throw new Error(`No room for a value of ${value.length} bytes`);
  const vriKey = createHash("sha1").update(hex, "hex").digest("hex").toUpperCase();
  const text = `${head}<${hex}>${tail}`;
  return { ...file, text, sealedTo: text.length, vriKeys: [...file.vriKeys, vriKey] };
}

/** An RFC 3161 token over the bytes. */
export async function timestampToken(url, bytes) {
  const digest = createHash("sha256").update(bytes).digest("hex");
  const body = Buffer.from(`30390201013031300d060960864801650304020105000420${digest}0101ff`, "hex");
  // A kept connection can be closed by the server while a slow drawing blocks this thread.
  const headers = { "content-type": "application/timestamp-query", connection: "close" };
  const reply = Buffer.from(await (await fetch(url, { method: "POST", headers, body })).arrayBuffer());
  if (reply.toString("hex", 4, 9) !== "3003020100") throw new Error("The test TSA granted no timestamp");
  return reply.subarray(9);
}
