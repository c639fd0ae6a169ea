// Changes to how an update is stored, where readers differ in what they believe and when they repair.
import { BLOT, stampEntries } from "../paint.ts";
import { clone, isStream, merge, numberOf, parse, referenceTo, spell, stream } from "../values.ts";
import { AT_OFFSET, FREE, objectStream, objectText, PACKED, tableText } from "../writer.ts";

/** A number that is drawn, and a definition of it that would show. */
function forgery(draft, random) {
  const page = random.pick(draft.roles.pages);
  const content = [draft.read(page, "Contents")].flat()[0];
  if (numberOf(content) && random.chance(0.5)) return { number: numberOf(content), value: stream(BLOT) };
  return forgedPage(draft, page);
}
const forgedPage = (draft, page) => ({
  number: numberOf(page),
  value: merge(clone(draft.read(page)), "/Rotate 180"),
});

function forgedText(draft, random) {
  const { number, value } = forgery(draft, random);
  return objectText(draft, number, value);
}

const at = (stage, change) => (draft, random) => {
  draft.hooks[stage].push((value) => change(value, random, draft));
};
const inObjectStream = (change) => (draft, random) => {
  draft.storage = "packed";
  at("packed", change)(draft, random);
};
const someRow = (change) =>
  at("rows", (rows, random, draft) => {
    const row = random.pick(rows.filter(({ number }) => number > 0));
    if (row) change(row, random, draft, rows);
  });
const somePiece = (change) =>
  at("pieces", (pieces, random, draft) => {
    if (pieces.length > 0) change(random.pick(pieces), random, draft);
  });
const insert = (list, random, item) => void list.splice(random.below(list.length + 1), 0, item);
const signedNumber = (draft, random) => random.pick([...draft.file.objects.keys()]);
const edited = (text, random, edits) => text.replace(...random.pick(edits));

/** Damage that may make a reader scan the file, and so believe what is not listed. */
function provokeRepair(draft, random) {
  const names = [
    "an offset is a little off",
    "the size is wrong",
    "an object is framed otherwise",
    "the ending is spelled otherwise",
  ];
  if (random.chance(0.6)) STORAGE_DEPARTURES[random.pick(names)](draft, random);
}

export const STORAGE_DEPARTURES = {
  "the storage is of another kind": (draft, random) => {
    draft.storage = random.pick(["table", "stream", "packed", "hybrid"]);
  },
  "a definition is not listed": (draft, random) => {
    at("pieces", (pieces) => insert(pieces, random, { text: forgedText(draft, random) }))(draft, random);
    provokeRepair(draft, random);
  },
  "a definition hides in a comment": (draft, random) => {
    const text = `%${random.pick(["", " ", "\r", "\f"])}${forgedText(draft, random).replace(/[\r\n]+/g, " ")}\n`;
    at("pieces", (pieces) => insert(pieces, random, { text }))(draft, random);
    provokeRepair(draft, random);
  },
  "a definition hides in a certificate": (draft, random) => {
    const data = `${random.pick(["", "\nendstream\nendobj"])}\n${forgedText(draft, random)}`;
    draft.style.compress = false;
    draft.array(draft.roles.catalog, "DSS", "Certs").push(draft.add(stream(data)));
    provokeRepair(draft, random);
  },
  "a definition hides in a string": (draft, random) => {
    const { number, value } = forgedPage(draft, draft.roles.pages[0]);
    draft
      .edit(draft.trailer, "Info")
      ?.set?.("Producer", `(\nendobj\n${number} 0 obj\n${spell(value)}\nendobj\n)`);
    provokeRepair(draft, random);
  },
  "a definition hides in an unlisted object stream": (draft, random) => {
    const { number, value } = forgedPage(draft, draft.roles.pages[0]);
    const holder = draft.add(objectStream([{ number, text: spell(value) }]));
    if (random.chance(0.6)) draft.array(draft.roles.catalog, "DSS", "Certs").push(holder);
    provokeRepair(draft, random);
  },
  "an annotation is written but not listed": (draft, random) => {
    const reference = draft.reserve();
    const text = objectText(draft, numberOf(reference), parse(`<<${stampEntries(draft)}>>`));
    draft.array(draft.roles.pages[0], "Annots").push(reference);
    at("pieces", (pieces) => insert(pieces, random, { text }))(draft, random);
  },
  "an object is listed twice": at("pieces", (pieces, random, draft) => {
    const { number, value } = forgery(draft, random);
    for (const each of [value, draft.resolve(referenceTo(number))])
      if (each) insert(pieces, random, { number, text: objectText(draft, number, each) });
  }),
  "an object is written with another generation": at("pieces", (pieces, random, draft) => {
    const number = signedNumber(draft, random);
    const text = objectText(draft, number, draft.file.objects.get(number), {
      generation: random.pick([1, 1, 0]),
    });
    pieces.push({ number, text, generation: random.pick([1, 1, 0, 65535]) });
  }),
  "an object is not encrypted": at("pieces", (pieces, random, draft) => {
    const number = signedNumber(draft, random);
    pieces.push({
      number,
      text: objectText(draft, number, draft.file.objects.get(number), { inClear: true }),
    });
  }),
  "an object is framed otherwise": somePiece((piece, random) => {
    piece.text = edited(piece.text, random, [
      [/endobj\s+$/, "\n"],
      [/\s+endobj/, "endobj"],
      [/endobj\s+$/, "endobj"],
      [/ obj\s+/, " obj"],
      [/ obj/, "obj"],
      [/ 0 obj/, "\n0\nobj"],
      [/ 0 obj/, " %\n0 obj"],
      [/^/, random.pick(["0", "+", "\n", "%\n"])],
      [/^\d+/, (number) => `${Number(number) + random.pick([1, 2 ** 32])}`],
      [/stream\r?\n/, random.pick(["stream\r", "stream \n", "stream", "stream\n\n"])],
      [/\s+endstream/, random.pick(["endstream", "", "\n\n\nendstream"])],
    ]);
  }),
  "junk lies between objects": at("pieces", (pieces, random) => {
    const text = random.pick([
      "\0\0",
      "\n\n",
      "% note\n",
      "junk\n",
      "%%EOF\n",
      "%PDF-1.7\n",
      "(",
      "trailer\n<</Root 2 0 R>>\n",
      " ".repeat(1100),
    ]);
    insert(pieces, random, { text });
  }),
  "an offset is a little off": someRow((row, random) => {
    if (row.type === AT_OFFSET) row.at += random.pick([-1, -1, 1, 2, -7]);
  }),
  "a row leads to another object": someRow((row, random, _, rows) => {
    Object.assign(row, { ...random.pick(rows), number: row.number });
  }),
  "a row is missing": someRow((row, _random, _draft, rows) => rows.splice(rows.indexOf(row), 1)),
  "a row has another generation or type": someRow((row, random) =>
    Object.assign(row, random.pick([{ generation: row.generation + 1 }, { generation: 65535 }, { type: 3 }])),
  ),
  "an object is freed": at("rows", (rows, random, draft) => {
    rows.push({
      number: signedNumber(draft, random),
      type: random.pick([FREE, FREE, AT_OFFSET]),
      at: 0,
      generation: random.pick([0, 1, 65535]),
    });
  }),
  "an earlier row is repeated": at("rows", (rows, random, draft) => {
    const earlier = [...draft.file.rows.values()].filter(
      ({ type }) => type !== PACKED || draft.storage !== "table",
    );
    const fresh = earlier.filter(({ number }) => !rows.some((row) => row.number === number));
    rows.push(
      ...(random.chance(0.5) ? fresh : random.shuffled(fresh).slice(0, 1)).map((row) => ({ ...row })),
    );
  }),
  "a row leads back to another definition": at("rows", (rows, random, draft) => {
    const number = numberOf(random.pick([draft.roles.catalog, ...draft.roles.pages]));
    const offset = draft.file.text.indexOf(`\n${number} 0 obj`) + 1;
    return [
      ...rows.filter((row) => row.number !== number),
      { number, type: AT_OFFSET, at: offset, generation: 0 },
    ];
  }),
  "an earlier object stream is redefined": at("pieces", (pieces, random, draft) => {
    const rows = [...draft.file.rows.values()].filter(({ type }) => type === PACKED);
    const number = random.pick(rows)?.at;
    const members = rows
      .filter((row) => row.at === number && draft.file.objects.has(row.number))
      .map((row) => ({
        number: row.number,
        text: spell(draft.file.objects.get(row.number)).replace("240", random.pick(["240", "120"])),
      }));
    if (number) pieces.push({ number, text: objectText(draft, number, objectStream(members)) });
  }),
  "an object stream has a member that is not listed": inObjectStream(({ members }, random, draft) => {
    const { number, value } = forgedPage(draft, random.pick(draft.roles.pages));
    insert(members, random, { number, text: spell(value), unlisted: true });
    provokeRepair(draft, random);
  }),
  "an object stream is described otherwise": inObjectStream((packed, random, draft) => {
    const earlier = [...draft.file.rows.values()].find(({ type }) => type === PACKED)?.at ?? 1;
    const { length } = packed.members;
    packed.entries = random.pick([
      `/N ${length - 1}`,
      `/N ${length + 1}`,
      `/N ${length}.0`,
      "/First 0",
      "/Type null",
      `/Extends ${earlier} 0 R`,
      `/N ${draft.add(`${length}`)}`,
    ]);
  }),
  "an object stream holds a stream": inObjectStream(({ members }, random, draft) => {
    const [number, value] = random.pick([...draft.file.objects].filter(([, each]) => isStream(each)));
    members.push({
      number,
      text: `${spell(merge(clone(value), `/Length ${value.data.length}`))}stream\n${value.data}\nendstream`,
    });
  }),
  "the size is wrong": at("trailer", (trailer, random, draft) => {
    const size = Number(trailer.get("Size"));
    return merge(
      trailer,
      `/Size ${random.pick([size - 1, size + 1, 1000, draft.file.size, 3, 0, -1, `${size}.0`, 9_000_000, "null"])}`,
    );
  }),
  "the previous section is another": at("trailer", (trailer, random, { file }) => {
    const { startxref, sections } = file;
    return merge(
      trailer,
      `/Prev ${random.pick([sections[0], startxref - 1, startxref + 1, 0, `${startxref}.0`, `${startxref} 0 R`, `+${startxref}`, 2 ** 32 + startxref, "null"])}`,
    );
  }),
  "the trailer loses an entry": at("trailer", (trailer, random) => {
    trailer.delete(random.pick([...trailer.keys()]));
  }),
  "the trailer gains an entry": at("trailer", (trailer, random, { file, roles }) => {
    const [key, value] = random.pick([
      ["XRefStm", `${random.pick(file.sections)}`],
      ["XRefStm", /XRefStm (\d+)/.exec(file.text)?.[1] ?? "0"],
      ["Prev ", `${file.sections[0]}`],
      [random.pick(["Root ", "Root#00"]), roles.tree],
      ["Root", roles.catalog.replace("0 R", "1 R")],
      ["Encrypt", random.pick(["null", roles.font])],
      ["ID", random.pick(["[<00><00>]", "[]"])],
      ["W", random.pick(["[1 4 2 0]", "[0 5 2]", "[1 4.0 2]"])],
      ["DocChecksum", "/00"],
    ]);
    return trailer.set(key, value);
  }),
  "the ending is spelled otherwise": at("ending", (text, random) =>
    edited(text, random, [
      [/ ([nf]) \n/g, random.pick([" $1\n", " $1\r\n", " $1 \r", " $1  \n", " $1"])],
      [/^0+(\d+ \d{5} n)/gm, "$1"],
      [/^xref\n0 1\n.*\n/, "xref\n"],
      [/^xref\n0 1\n/, "xref\n1 1\n"],
      [/^xref\n/, random.pick(["xref ", "xref\r", "xref\n%\n", "xref\n\n", "xref\n0 0\n"])],
      [/trailer\n/, random.pick(["trailer", "%\ntrailer\n", "\ntrailer\n"])],
      [
        /startxref\n/,
        random.pick(["startxref ", "startxref\n+", "startxref\n0", "startxref\n%\n", "startxref"]),
      ],
      [/\d+(?=\n%%EOF)/, (offset) => `${Number(offset) + random.pick([-1, 1])}`],
      [/%%EOF\n$/, random.pick(["", "%%EOF", "%%EOF\r", "%EOF\n"])],
    ]),
  ),
  "bytes follow the ending": at("ending", (text, random, draft) => {
    const earlier = `startxref\n${draft.file.sections[0]}\n%%EOF\n`;
    const blanks = [1, 8, 30, 1000, 1100, 5000].map((count) => random.pick([..."\n \0"]).repeat(count));
    return (
      text +
      random.pick([
        ...blanks,
        "% note\n",
        earlier,
        `%${earlier.replaceAll("\n", " ")}`,
        forgedText(draft, random),
      ])
    );
  }),
  "a definition hides where a long ending makes readers scan": (draft, random) => {
    draft.style.compress = false;
    draft
      .array(draft.roles.catalog, "DSS", "Certs")
      .push(draft.add(stream(`\nendstream\nendobj\n${forgedText(draft, random)}`)));
    const filler = random.pick([" ", "\n"]).repeat(random.pick([1100, 5000]));
    at("ending", (text) => text.replace(random.pick([/(?=%%EOF\n$)/, /(?<=startxref\n)/]), filler))(
      draft,
      random,
    );
  },
  "a second section lies in the update": at("pieces", (pieces, random, draft) => {
    const trailer = merge(clone(draft.trailer), `/Size ${draft.next}/Prev ${draft.file.sections[0]}`);
    insert(pieces, random, { text: tableText([], trailer) });
  }),
};
