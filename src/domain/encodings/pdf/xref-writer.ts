import { concat, latin1 } from "../../basics/bytes/bytes.ts";
import { dict, type PdfDict } from "./objects.ts";
import { serialize } from "./serialize.ts";
import { FREE, type XrefEntry } from "./xref-section.ts";

type Entries = Map<number, XrefEntry>;

/** The entries as runs of consecutive numbers. A complete listing, which has object 0, gets no gaps. */
function runsOf(entries: Entries, size: number): { first: number; rows: XrefEntry[] }[] {
  if (entries.has(0) && size < entries.size * 16) {
    return [{ first: 0, rows: Array.from({ length: size }, (_, num) => entries.get(num) ?? FREE) }];
  }
  const runs: { first: number; rows: XrefEntry[] }[] = [];
  for (const [num, entry] of [...entries].sort(([a], [b]) => a - b)) {
    const last = runs.at(-1);
    if (last && last.first + last.rows.length === num) last.rows.push(entry);
    else runs.push({ first: num, rows: [entry] });
  }
  return runs;
}

function columns(entry: XrefEntry): [type: number, place: number, detail: number] {
  if (entry.type === "plain") return [1, entry.offset, entry.gen];
  return entry.type === "packed" ? [2, entry.container, entry.index] : [0, 0, 65535];
}

const ending = (offset: number) => `\nstartxref\n${offset}\n%%EOF\n`;

/** ISO 32000-2 §7.5.4, through to %%EOF. `offset` is where it will stand. */
export function xrefTable(entries: Entries, trailer: PdfDict, size: number, offset: number): Uint8Array {
  // Acrobat takes a table that does not start at object 0 for a damaged one.
  let text = entries.has(0) ? "xref\n" : "xref\n0 1\n0000000000 65535 f \n";
  for (const { first, rows } of runsOf(entries, size)) {
    text += `${first} ${rows.length}\n`;
    for (const [type, place, detail] of rows.map(columns)) {
      text += `${String(place).padStart(10, "0")} ${String(detail).padStart(5, "0")} ${type ? "n" : "f"} \n`;
    }
  }
  return latin1(`${text}trailer\n${serialize(new Map([["Size", size], ...trailer]))}${ending(offset)}`);
}

/** §7.5.8, through to %%EOF. The stream takes the number `num`. */
export function xrefStream(entries: Entries, trailer: PdfDict, num: number, offset: number): Uint8Array {
  entries.set(num, { type: "plain", offset, gen: 0 });
  const runs = runsOf(entries, num + 1);
  const rows = runs.flatMap((run) => run.rows).map(columns);
  const widths = [1, offset < 2 ** 32 ? 4 : 6, rows.some((row) => row[2] > 65535) ? 4 : 2];
  const data = new Uint8Array(rows.length * widths.reduce((sum, width) => sum + width));
  let at = 0;
  for (const row of rows) {
    for (const [column, value] of row.entries()) {
      for (let i = (widths[column] as number) - 1; i >= 0; i--)
        data[at++] = Math.floor(value / 256 ** i) % 256;
    }
  }
  const own = dict({
    Type: "XRef",
    Size: num + 1,
    W: widths,
    Index: runs.flatMap((run) => [run.first, run.rows.length]),
    Length: data.length,
  });
  const head = `${num} 0 obj\n${serialize(new Map([...own, ...trailer]))}\nstream\n`;
  return concat([latin1(head), data, latin1(`\nendstream\nendobj${ending(offset)}`)]);
}
