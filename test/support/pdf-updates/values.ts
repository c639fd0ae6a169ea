// A PDF value is an array, a Map for a dictionary (with `data` for a stream), or one token as it is spelled.
// Tokens and keys are written as they stand, so that bad syntax is as easy to make as good.

const TOKEN = /<<|>>|[[\]]|\([^)]*\)|<[\da-f]*>|\d+ \d+ R|\/?[^\s/<>[\]()]+/gi;

/** Reads the generator's own templates, which have no comments, and no brackets inside strings. */
export function parse(text) {
  if (typeof text !== "string") return text;
  const tokens = text.match(TOKEN).reverse();
  const until = (closer, read) => {
    const items = [];
    while (tokens.at(-1) !== closer) items.push(read());
    tokens.pop();
    return items;
  };
  const value = () => {
    const token = tokens.pop();
    if (token === undefined) throw new Error(`The template ends early: ${text}`);
    if (token === "[") return until("]", value);
    return token === "<<" ? new Map(until(">>", () => [tokens.pop().slice(1), value()])) : token;
  };
  return value();
}

export const stream = (data, entries = "") => Object.assign(parse(`<<${entries}>>`), { data });

export const isDictionary = (value) => value instanceof Map;
export const isStream = (value) => value?.data !== undefined;
export const isReference = (value) => typeof value === "string" && /^\d+ \d+ R$/.test(value);
export const isNumber = (value) => typeof value === "string" && /^-?[\d.]+$/.test(value);
export const isString = (value) => typeof value === "string" && /^(\([^)]*\)|<[\da-f]*>)$/i.test(value);
export const numberOf = (reference) => Number.parseInt(reference, 10);
export const referenceTo = (number) => `${number} 0 R`;

export const hexString = (text) => `<${Buffer.from(text, "latin1").toString("hex")}>`;
export const contentOf = (string) =>
  string[0] === "(" ? string.slice(1, -1) : Buffer.from(string.slice(1, -1), "hex").toString("latin1");

export function clone(value) {
  if (Array.isArray(value)) return value.map(clone);
  if (!isDictionary(value)) return value;
  return Object.assign(new Map([...value].map(([key, item]) => [key, clone(item)])), { data: value.data });
}

/** Sets the entries of a template such as "/Rotate 90/F 4". */
export function merge(dictionary, entries) {
  for (const [key, value] of parse(`<<${entries}>>`)) dictionary?.set?.(key, value);
  return dictionary;
}

export function reorder(dictionary, entries) {
  dictionary.clear();
  for (const [key, value] of entries) dictionary.set(key, value);
}

/** Every place inside a value, at any depth. */
export function slotsIn(owner) {
  if (typeof owner !== "object") return [];
  return [...owner.entries()].flatMap(([key, value]) => [
    {
      owner,
      key,
      value,
      set: (next) => (Array.isArray(owner) ? owner.splice(key, 1, next) : owner.set(key, next)),
      remove: () => (Array.isArray(owner) ? owner.splice(key, 1) : owner.delete(key)),
    },
    ...slotsIn(value),
  ]);
}

export function spell(value, { gap = " ", encrypt } = {}) {
  const inner = (item) => spell(item, { gap, encrypt });
  if (Array.isArray(value)) return `[${value.map(inner).join(gap)}]`;
  if (!isDictionary(value)) return encrypt && isString(value) ? hexString(encrypt(contentOf(value))) : value;
  // ISO 32000-2 §7.6.2: a signature's value is never encrypted.
  const inClear = (key) => key === "Contents" && value.has("ByteRange");
  const entries = [...value].map(([key, item]) => `/${key}${gap}${inClear(key) ? spell(item) : inner(item)}`);
  return `<<${entries.join(gap)}>>`;
}
