// Writes revisions without any of the product's code. Bytes are Latin-1 text.
import { deflateSync } from "node:zlib";
import { clone, isStream, merge, numberOf, spell, stream } from "./values.ts";

export const FREE = 0;
export const AT_OFFSET = 1;
export const PACKED = 2;

export const deflated = (text) => deflateSync(Buffer.from(text, "latin1")).toString("latin1");

const isEncryption = (draft, number) => number === numberOf(draft.roles.encryption);

/** An indirect object's text. */
export function objectText(draft, number, value, { generation = 0, inClear = false } = {}) {
  const { cipher, text } = draft.file;
  const { gap, eol, compress } = draft.style;
  const encrypt =
    cipher && !inClear && !isEncryption(draft, number)
      ? (plain) => cipher.encrypt(plain, number, generation, text.length)
      : undefined;
  const wrap = (body) => `${number} ${generation} obj${eol}${body}${eol}endobj${eol}`;
  if (!isStream(value)) return wrap(spell(value, { gap, encrypt }));
  const dictionary = clone(value);
  let { data } = value;
  if (compress && !value.has("Filter") && !draft.file.objects.has(number)) {
    data = deflated(data);
    merge(dictionary, "/Filter/FlateDecode");
  }
  data = encrypt?.(data) ?? data;
  if (!dictionary.has("Length")) dictionary.set("Length", `${data.length}`);
  return wrap(`${spell(dictionary, { gap, encrypt })}${eol}stream${eol}${data}${eol}endstream`);
}

/** ISO 32000-2 §7.5.7. Members are `{ number, text }`. */
export function objectStream(members) {
  let index = "";
  let body = "";
  for (const { number, text } of members) {
    index += `${number} ${body.length} `;
    body += `${text}\n`;
  }
  return stream(index + body, `/Type/ObjStm/N ${members.length}/First ${index.length}`);
}

/** Rows in runs of consecutive numbers. */
function subsections(rows) {
  const runs = [];
  for (const row of rows) {
    if (runs.at(-1)?.at(-1).number === row.number - 1) runs.at(-1).push(row);
    else runs.push([row]);
  }
  return runs;
}

export function tableText(rows, trailer) {
  const line = ({ type, at, generation }) =>
    `${`${at}`.padStart(10, "0")} ${`${generation}`.padStart(5, "0")} ${type === FREE ? "f" : "n"} \n`;
  const runs = subsections(rows).map((run) => `${run[0].number} ${run.length}\n${run.map(line).join("")}`);
  return `xref\n${runs.join("") || "0 0\n"}trailer\n${spell(trailer)}\n`;
}

/** §7.5.8. For a packed object, `at` is its stream and `generation` its index. */
function xrefStreamText(draft, number, rows, trailer) {
  const data = Buffer.alloc(7 * rows.length);
  for (const [index, { type, at, generation }] of rows.entries()) {
    data.writeUInt8(type, 7 * index);
    data.writeUInt32BE(at >>> 0, 7 * index + 1);
    data.writeUInt16BE(generation, 7 * index + 5);
  }
  const index = subsections(rows).flatMap((run) => [run[0].number, run.length]);
  const value = stream(data.toString("latin1"), `/Type/XRef/W[1 4 2]/Index[${index.join(" ")}]`);
  for (const [key, item] of trailer) value.set(key, item);
  return objectText(draft, number, value, { inClear: true });
}

const through = (draft, stage, value) =>
  draft.hooks[stage].reduce((result, hook) => hook(result) ?? result, value);

/** The draft's objects as pieces of text `{ number, text }`, and the rows of those that were packed. */
function layOut(draft) {
  const packs = draft.storage === "packed" || draft.storage === "hybrid";
  const isPacked = ([number, value]) =>
    packs && !isStream(value) && !value.has?.("ByteRange") && !isEncryption(draft, number);
  const all = [...draft.objects];
  const pieces = all
    .filter((entry) => !isPacked(entry))
    .map(([number, value]) => ({ number, text: objectText(draft, number, value) }));
  const members = all
    .filter(isPacked)
    .map(([number, value]) => ({ number, text: spell(value, draft.style) }));
  if (members.length === 0) return { pieces, rows: [] };
  const at = numberOf(draft.reserve());
  const packed = through(draft, "packed", { members, entries: "" });
  pieces.push({
    number: at,
    text: objectText(draft, at, merge(objectStream(packed.members), packed.entries)),
  });
  const rows = packed.members.map(({ number }, generation) => ({ number, type: PACKED, at, generation }));
  return { pieces, rows: rows.filter((_, index) => !packed.members[index].unlisted) };
}

/**
 * The file with the draft appended. Its `storage` is "table", "stream", "packed" (with an object stream) or
 * "hybrid". Its hooks see the object stream's members, the pieces of the body (one without a number is not
 * listed), the cross-reference rows, the trailer, and the text from the cross-reference data on.
 */
export function writeRevision(draft) {
  const { file, storage } = draft;
  const isFirst = file.startxref === undefined;
  const { pieces, rows } = layOut(draft);
  let { text } = file;
  for (const { number, generation = 0, text: piece } of through(draft, "pieces", pieces)) {
    if (number !== undefined) rows.push({ number, type: AT_OFFSET, at: text.length, generation });
    text += piece;
  }
  const own = storage === "table" ? undefined : numberOf(draft.reserve());
  if (own) rows.push({ number: own, type: AT_OFFSET, at: text.length, generation: 0 });
  const size = Math.max(draft.next, ...rows.map(({ number }) => number + 1));
  const free = (number) => ({ number, type: FREE, at: 0, generation: number === 0 ? 65535 : 0 });
  for (let number = 0; number < (isFirst ? size : Number(storage === "table")); number++)
    if (!rows.some((row) => row.number === number)) rows.push(free(number));
  const listed = through(draft, "rows", rows).sort((a, b) => a.number - b.number);
  const entries = `/Size ${size}${isFirst ? "" : `/Prev ${file.startxref}`}`;
  const trailer = through(draft, "trailer", merge(clone(draft.trailer), entries));

  if (storage === "hybrid") {
    const hidden = listed.filter(({ type }) => type === PACKED);
    const shown = listed.filter(({ type }) => type !== PACKED);
    const hiddenAt = text.length;
    text += xrefStreamText(draft, own, hidden, merge(new Map(), `/Size ${size}`));
    if (isFirst) {
      // §7.5.8.4: the first section frees the hidden objects, and an empty second one names their stream.
      const whole = listed.map((row) => (row.type === PACKED ? free(row.number) : row));
      const first = `${tableText(whole, trailer)}startxref\n${text.length}\n%%EOF\n`;
      merge(trailer, `/Prev ${text.length}`);
      text += first;
    }
    listed.splice(0, listed.length, ...(isFirst ? [] : shown));
    merge(trailer, `/XRefStm ${hiddenAt}`);
  }
  const startxref = text.length;
  const isTable = storage === "table" || storage === "hybrid";
  const section = isTable ? tableText(listed, trailer) : xrefStreamText(draft, own, listed, trailer);
  return {
    ...file,
    text: text + through(draft, "ending", `${section}startxref\n${startxref}\n%%EOF\n`),
    objects: new Map([...file.objects, ...draft.objects]),
    rows: new Map([...file.rows, ...rows.map((row) => [row.number, row])]),
    sections: [...file.sections, startxref],
    trailer: draft.trailer,
    storage: isTable ? "table" : storage,
    size,
    startxref,
  };
}
