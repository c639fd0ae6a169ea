// Small changes at any one place, whatever it means.
import { BLOT } from "../paint.ts";
import {
  clone,
  contentOf,
  hexString,
  isDictionary,
  isNumber,
  isReference,
  isStream,
  isString,
  merge,
  numberOf,
  parse,
  referenceTo,
  reorder,
  slotsIn,
  spell,
} from "../values.ts";
import { deflated } from "../writer.ts";

/** An object that passes a test, ready for changing: as a rule one that the update writes anyway. */
function someObject(draft, random, test = (value) => typeof value === "object") {
  const { catalog, tree, pages, annotations, fields } = draft.roles;
  const written = [...draft.objects.keys()];
  const drawn = [catalog, tree, ...pages, ...pages, ...annotations, ...fields].map(numberOf);
  const all = [...draft.file.objects.keys()];
  const fitting = (numbers) => numbers.map(referenceTo).filter((each) => test(draft.resolve(each) ?? ""));
  const pool = fitting(random.pick([written, written, drawn, all]));
  return draft.edit(random.pick(pool.length > 0 ? pool : fitting(all)));
}

/** A departure that changes one slot whose value passes a test. */
const atSlot = (test, change) => (draft, random) => {
  const fitting = (object) => slotsIn(object).filter((slot) => test(slot.value, slot));
  const slot = random.pick(fitting(someObject(draft, random, (object) => fitting(object).length > 0)));
  if (slot) change(slot, random, draft);
};
const respelled = (test, spellings) =>
  atSlot(test, (slot, random, draft) => slot.set(random.pick(spellings(slot.value, draft, random))));

const anything = () => true;
const inDictionary = (_, { owner }) => isDictionary(owner);
const isName = (value) => typeof value === "string" && value[0] === "/";
const isList = (value) => Array.isArray(value) && value.length > 0;
const escaped = (name) => `#${name.charCodeAt(0).toString(16)}${name.slice(1)}`;
const otherValue = (value, random) =>
  random.pick([
    "null",
    "0",
    "[]",
    "<<>>",
    isReference(value) ? referenceTo(numberOf(value) + 1) : "[0 0 120 100]",
  ]);

/** A second entry beside a slot's, under a key that some reader may take for the same. */
const twin = (keys) =>
  atSlot(inDictionary, ({ owner, key, value }, random) => {
    const entry = [random.pick(keys(key)), otherValue(value, random)];
    reorder(owner, random.chance(0.5) ? [entry, ...owner] : [...owner, entry]);
  });

const inStream = (change) => (draft, random) => {
  const object = someObject(draft, random, isStream);
  if (object) change(object, random, draft);
};

export const TOKEN_DEPARTURES = {
  "a value is removed": atSlot(anything, (slot) => slot.remove()),
  "a value is emptied": respelled(anything, () => ["null", [], new Map(), "()", "false"]),
  "a value moves to an object": respelled(anything, (value, draft) => [draft.add(clone(value))]),
  "a value is wrapped in an array": respelled(anything, (value) => [[value]]),
  "a comment follows a value": respelled(
    (value) => typeof value === "string" && !isString(value),
    (value) =>
      ["%\n", "%x\r", "%\r/Rotate 90\n", "%\f/Rotate 90\n", "%\0/F 2\n", "%%EOF\n", "%endobj\n"].map(
        (rest) => `${value} ${rest}`,
      ),
  ),
  "an odd byte follows a value": respelled(
    (value) => typeof value === "string" && !isString(value),
    (value) => [..."\0\f\t\v\x01\x80\x85\xa0\xff{})>"].map((byte) => value + byte),
  ),
  "a keyword follows a value": respelled(isNumber, (value) =>
    ["endobj", "stream", "R", "obj", "true", ">>", "]"].map((word) => `${value} ${word}`),
  ),
  "an integer becomes a real": respelled(isNumber, (value) => [`${value}.0`, `${value}.`]),
  "a number is spelled otherwise": respelled(isNumber, (value) => [
    ...["+", "0", "0".repeat(20), "0".repeat(300), "--", "+-"].map((start) => start + value),
    ...["e0", "-0", `.${"0".repeat(40)}`, ".0.1"].map((end) => value + end),
    value.replace(/^0\./, "."),
  ]),
  "a number moves a little": respelled(isNumber, (value) =>
    [1e-9, 9e-6, -9e-6, 4e-4, 0.4, 1, 2 ** 32].map((step) =>
      (Number(value) + step).toFixed(step < 1 ? 9 : 0),
    ),
  ),
  "a reference is replaced by its value": respelled(isReference, (value, draft) => [
    clone(draft.resolve(value) ?? "null"),
  ]),
  "a reference leads to an equal copy": respelled(isReference, (value, draft) => [
    draft.add(clone(draft.resolve(value) ?? "null")),
  ]),
  "a reference leads to a reference": respelled(isReference, (value, draft) => [draft.add(value)]),
  "a reference leads elsewhere": respelled(isReference, (_, draft, random) => [
    ...Object.values(draft.roles.leftovers),
    referenceTo(1 + random.below(draft.next)),
    draft.reserve(),
  ]),
  "a reference has another generation": respelled(isReference, (value) =>
    [1, 65535, 65536, 2 ** 32, "-0", "00"].map((generation) => `${numberOf(value)} ${generation} R`),
  ),
  "a reference is spelled otherwise": respelled(isReference, (value) => [
    ...["0", "+", "0".repeat(12), "0".repeat(300)].map((start) => start + value),
    ...[".0 0 R", " 0.0 R", " 0R", "\n0\rR", " %\n0 R", " 0 r", "\x000\0R"].map(
      (end) => numberOf(value) + end,
    ),
    referenceTo(2 ** 32 + numberOf(value)),
  ]),
  "a name is spelled otherwise": respelled(isName, (name) => [
    `/${escaped(name.slice(1))}`,
    ...["#00", "#", "#2", "#20"].map((end) => name + end),
    name.toLowerCase(),
    `(${name.slice(1)})`,
  ]),
  "a string is spelled otherwise": respelled(isString, (value) => {
    const content = contentOf(value).slice(0, 100);
    const wide = Buffer.from(`\ufeff${content}`, "utf16le");
    return [
      ...[content, `${content}\0`, `\xef\xbb\xbf${content}`, wide.toString("latin1")].map(hexString),
      hexString(wide.swap16().toString("latin1")),
      hexString(content).replace(/0?>/, " >"),
      `(\\\n${content})`,
      `(\\${content})`,
    ];
  }),
  "a key is spelled otherwise": atSlot(inDictionary, ({ owner, key, value }, random) => {
    owner.delete(key);
    owner.set(random.pick([escaped(key), escaped(key), `${key}#00`, `${key}#`, key.toLowerCase()]), value);
  }),
  "a key is repeated": twin((key) => [`${key} `, escaped(key)]),
  "a key has a lookalike": twin((key) => [`${key}#00`, `${key}#00x`, `${key}\0`, `${key}#`, `${key}\x80`]),
  "keys are in another order": (draft, random) => {
    const object = someObject(draft, random, isDictionary);
    reorder(object, random.shuffled([...object]));
  },
  "items are in another order": respelled(isList, (list) => [list.toReversed(), [...list.slice(1), list[0]]]),
  "an item is repeated": respelled(isList, (list, _, random) => [[...list, clone(random.pick(list))]]),
  "an item is added": atSlot(Array.isArray, ({ value }, random, draft) => {
    const item = random.pick(["null", "0", "[]", ...Object.values(draft.roles.leftovers), draft.reserve()]);
    value.splice(random.pick([0, value.length, value.length]), 0, parse(item));
  }),
  "an object is written again": (draft, random) =>
    draft.edit(referenceTo(random.pick([...draft.file.objects.keys()]))),
  "a dictionary becomes a stream": (draft, random) => {
    someObject(draft, random, (value) => isDictionary(value) && !isStream(value)).data = random.pick([
      "",
      BLOT,
    ]);
  },
  "tokens follow an object": (draft, random) => {
    const [number, value] = random.pick([...draft.objects].filter(([, each]) => !isStream(each))) ?? [];
    if (number)
      draft.objects.set(number, `${spell(value)} ${random.pick(["null", "0 R", "<</Rotate 90>>", ">>"])}`);
  },
  "a stream loses its data": inStream((object, random) => {
    object.data = random.pick(["", undefined, object.data.slice(0, -8)]);
  }),
  "a stream has more data": inStream((object, random) => {
    if (random.chance(0.5)) object.set("Length", `${object.data.length}`);
    object.data += random.pick([" ", `\n${BLOT}`, `\nendstream\n${BLOT}`]);
  }),
  "a stream has another length": inStream((object, random, draft) => {
    const { length } = object.data;
    object.set(
      "Length",
      random.pick(["0", `${length - 1}`, `${length + 1}`, `${length}.0`, draft.add(`${length}`)]),
    );
  }),
  "a stream is encoded otherwise": inStream((object, random) => {
    const { data } = object;
    const [entries, encoded] = random.pick([
      ["/Filter/FlateDecode", deflated(data)],
      ["/Filter/Fl", deflated(data)],
      ["/Filter[/FlateDecode]/DecodeParms[null]", deflated(data)],
      ["/Filter/FlateDecode", deflated(data).slice(0, -6)],
      ["/Filter/FlateDecode", deflated(data) + deflated(` ${BLOT}`)],
      ["/Filter/FlateDecode/DP<</Predictor 2/Columns 4>>", deflated(data)],
      ["/Filter/FlateDecode/DecodeParms<</Predictor 2/Columns 4>>", deflated(data)],
      ["/Filter/ASCIIHexDecode", `${hexString(data).slice(1)}${hexString(BLOT)}`],
      ["/Filter/Crypt/DecodeParms<</Name/Identity>>", data],
      ["/F/FlateDecode", data],
    ]);
    merge(object, entries).data = encoded;
  }),
};
