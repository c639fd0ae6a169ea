import { unzipSync, zipSync } from "fflate";
import { parseDer } from "../../src/domain/encodings/der/node.ts";
import { element } from "../../src/domain/encodings/der/write.ts";

const BYTES = [0, 1, 2, 0x1f, 0x30, 0x7f, 0x80, 0x81, 0x84, 0xa0, 0xff];
const NUMBERS = [
  "0",
  "1",
  "-1",
  "2",
  "255",
  "65536",
  "2147483648",
  "99999999999",
  "9".repeat(25),
  "1.5",
  "1e9",
  "",
];
const TOKEN = /\d+ 0 R|\/\w+|<<|>>|\[[^[\]]{0,60}\]|-?\d+|"[^"]{0,120}"|<[^<>]{1,200}>|&\w+;|\w+/g;

function mutateBytes(input, other, { below, pick }) {
  const at = below(input.length);
  const length = 1 + below(pick([1, 4, 32, 512]));
  const replace = (count, ...pieces) =>
    Buffer.concat([input.subarray(0, at), ...pieces, input.subarray(at + count)]);
  return pick([
    () => replace(1, Uint8Array.of(input[at] ^ (1 << below(8)))),
    () => replace(1, Uint8Array.of(pick(BYTES))),
    () => replace(1, Uint8Array.of(below(256))),
    () => replace(length),
    () => replace(0, ...Array(pick([1, 1, 2, 600])).fill(input.subarray(at, at + length))),
    () => replace(length, other.subarray(below(other.length)).subarray(0, length)),
    () => input.subarray(0, at),
  ])();
}

/** Swaps words, numbers, names and tags. Padding keeps a PDF's offsets right, so that its reader gets further. */
function mutateText(input, other, { below, pick }) {
  const text = input.toString("latin1");
  const found = pick([...text.matchAll(TOKEN)].filter(([token]) => token.length < 300));
  if (!found) return input;
  const donors = other.toString("latin1").match(TOKEN) ?? [""];
  const alike = donors.filter(
    (token) => token[0] === found[0][0] || (/^\d/.test(token) && /^\d/.test(found[0])),
  );
  const token = pick([
    pick(NUMBERS),
    pick(donors),
    pick(alike) ?? "",
    pick(alike) ?? "",
    "null",
    found[0].repeat(pick([2, 600])),
  ]);
  const padded = below(2) ? token.padEnd(found[0].length) : token;
  return Buffer.from(
    text.slice(0, found.index) + padded + text.slice(found.index + found[0].length),
    "latin1",
  );
}

function childrenOf(node) {
  try {
    if (node.tag & 0x20) return node.children();
    return node.tag === 4 && node.content[0] === 0x30 ? [parseDer(node.content)] : [];
  } catch {
    return [];
  }
}

/** Changes one element and mends every length above it, so that the change is met deep inside. */
function mutateDer(input, other, random) {
  const { below, pick } = random;
  const descendants = (node) => [node, ...childrenOf(node).flatMap(descendants)];
  const change = (node) =>
    pick([
      () => [],
      () => [node.raw, node.raw],
      () => [element(node.tag, [])],
      () => [element(pick([2, 3, 4, 5, 6, 0x0c, 0x17, 0x24, 0x30, 0x31, 0x80, 0xa0, 0xa1]), [node.content])],
      () => [element(node.tag, [mutateBytes(Buffer.from(node.content), other, random)])],
      () => [element(0x30, [node.raw])],
      () => [pick(descendants(parseDer(other))).raw],
    ])();
  const rebuild = (node) => {
    const children = childrenOf(node);
    if (children.length === 0 || below(14) === 0) return change(node);
    const weights = children.flatMap((child) =>
      Array(1 + Math.floor(Math.sqrt(child.raw.length))).fill(child),
    );
    const chosen = pick(weights);
    return [
      element(
        node.tag,
        children.flatMap((child) => (child === chosen ? rebuild(child) : [child.raw])),
      ),
    ];
  };
  try {
    return Buffer.concat(rebuild(parseDer(input)));
  } catch {
    return mutateBytes(input, other, random);
  }
}

/** Puts a word of the source in place of one of the input, since chance would not spell it. */
function swapWord(input, { pick }, dictionary) {
  const text = input.toString("latin1");
  const found = pick([...text.matchAll(/(?<=")[\w#/:.+-]+(?=")|[a-z]\w+/gi)]);
  if (!found) return input;
  return Buffer.from(
    text.slice(0, found.index) + pick(dictionary) + text.slice(found.index + found[0].length),
    "latin1",
  );
}

/** Changes, renames, drops or borrows one entry, and mends the headers and checksums. */
function mutateZip(input, other, random, dictionary) {
  const { pick } = random;
  try {
    const small = { filter: ({ originalSize }) => originalSize < 1 << 18 };
    const [entries, donors] = [unzipSync(input, small), unzipSync(other, small)];
    const [name, donor] = [pick(Object.keys(entries)), pick(Object.keys(donors))];
    const { [name]: content, ...rest } = entries;
    const inside = () => ({
      ...entries,
      [name]: mutate(Buffer.from(content), Buffer.from(donors[name] ?? donors[donor]), random, dictionary),
    });
    const changed = pick([
      inside,
      inside,
      inside,
      () => rest,
      () => ({ ...entries, [pick([name, donor])]: donors[donor] }),
      () => ({
        ...pick([rest, entries]),
        [mutateBytes(Buffer.from(name), Buffer.from(donor), random)]: content,
      }),
    ])();
    return Buffer.from(zipSync(changed, { level: pick([0, 1]) }));
  } catch {
    return mutateBytes(input, other, random);
  }
}

export function mutate(input, other, random, dictionary) {
  let result = input;
  for (let rounds = random.pick([1, 1, 1, 2, 4]); rounds > 0; rounds--) {
    const structured = { 48: mutateDer, 80: mutateZip }[result[0]];
    if (!structured && random.below(6) === 0) result = swapWord(result, random, dictionary);
    else
      result = (random.below(3) === 0 ? mutateBytes : (structured ?? mutateText))(
        result,
        other,
        random,
        dictionary,
      );
    result = result.subarray(0, 1 << 18);
  }
  return result;
}
