import { crc32, deflateRawSync } from "node:zlib";
import { unzipSync, zipSync } from "fflate";

export const unzipped = (zip) => unzipSync(zip);

/** The same container as another program would save it after an edit. An undefined value removes the entry. */
export function rezipped(zip, changes = {}) {
  const entries = Object.entries({ ...unzipSync(zip), ...changes }).filter(
    ([, content]) => content !== undefined,
  );
  return zipSync(
    Object.fromEntries(
      entries.map(([name, content]) => [
        name,
        [Buffer.from(content), { level: name === "mimetype" ? 0 : 6 }],
      ]),
    ),
  );
}

export function le(length, value) {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt(value));
  return bytes.subarray(0, length);
}

export const extraBlock = (id, ...data) =>
  Buffer.concat([le(2, id), le(2, Buffer.concat(data).length), ...data]);

function fieldsOf({ name, content, deflate, descriptor, ...given }) {
  const data = Buffer.from(content);
  const stored = given.stored ?? (deflate ? deflateRawSync(data) : data);
  const sizes = { crc: crc32(data), size: data.length, storedSize: stored.length };
  return {
    name,
    flags: descriptor ? 8 : 0,
    method: deflate ? 8 : 0,
    extra: Buffer.alloc(0),
    ...sizes,
    ...given,
    stored,
  };
}

const shared = ({ name, flags, method, crc, storedSize, size, extra }) => [
  ...[20, flags, method].map((value) => le(2, value)),
  ...[0x210000, crc, storedSize, size].map((value) => le(4, value)),
  le(2, Buffer.from(name).length),
  le(2, extra.length),
];

/** An entry's local header and data. `local` overrides fields in this header alone. */
export function localRecord(entry) {
  const own = fieldsOf(entry);
  const local = { ...own, ...(entry.descriptor && { crc: 0, size: 0, storedSize: 0 }), ...entry.local };
  const descriptor = entry.descriptor ? [0x08074b50, own.crc, own.storedSize, own.size] : [];
  return Buffer.concat([
    le(4, 0x04034b50),
    ...shared(local),
    Buffer.from(local.name),
    local.extra,
    own.stored,
    ...descriptor.map((value) => le(4, value)),
    Buffer.from(entry.after ?? ""),
  ]);
}

/** A ZIP with every field under the test's control. `central` overrides fields in the directory, and null hides the entry. */
export function rawZip(entries, { count, comment = "" } = {}) {
  const records = entries.map(localRecord);
  let offset = 0;
  const listed = entries.flatMap((entry, index) => {
    const central = { offset, attributes: 0, ...fieldsOf(entry), ...entry.central };
    offset += records[index].length;
    if (entry.central === null) return [];
    const rest = [
      le(6, 0),
      le(4, central.attributes),
      le(4, central.offset),
      Buffer.from(central.name),
      central.extra,
    ];
    return Buffer.concat([le(4, 0x02014b50), le(2, 0x314), ...shared(central), ...rest]);
  });
  const directory = Buffer.concat(listed);
  const counts = [0, 0, count ?? listed.length, count ?? listed.length].map((value) => le(2, value));
  const place = [le(4, directory.length), le(4, offset), le(2, comment.length), Buffer.from(comment)];
  return Buffer.concat([...records, directory, le(4, 0x06054b50), ...counts, ...place]);
}

export const entriesOf = (zip) =>
  Object.entries(unzipSync(zip)).map(([name, content]) => ({ name, content }));
