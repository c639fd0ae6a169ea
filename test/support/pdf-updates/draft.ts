import { clone, isDictionary, isReference, numberOf, parse, referenceTo } from "./values.ts";

/** The next revision of a file, before it is written. A path is a reference followed by keys. */
export class Draft {
  /** What this revision defines, by number. */
  objects = new Map();
  /** Functions that may alter each stage of writing; see `writeRevision`. */
  hooks = { packed: [], pieces: [], rows: [], trailer: [], ending: [] };
  style = { gap: " ", eol: "\n", compress: false };
  /** References to what the honest shapes made, by role, for departures to aim at. */
  made = {};
  /** Set by an honest shape that could change what this particular file shows, and so may be refused. */
  doubtful = false;

  constructor(file) {
    this.file = file;
    this.roles = file.roles;
    this.next = file.size;
    this.storage = file.storage;
    this.trailer = clone(file.trailer);
  }

  /** A number that nothing defines or refers to. */
  reserve() {
    while (this.roles.holes.has(this.next)) this.next++;
    return referenceTo(this.next++);
  }

  define(reference, value) {
    this.objects.set(numberOf(reference), parse(value));
    return reference;
  }

  add(value) {
    return this.define(this.reserve(), value);
  }

  resolve(value) {
    if (!isReference(value)) return value;
    return this.objects.get(numberOf(value)) ?? this.file.objects.get(numberOf(value));
  }

  read(start, ...keys) {
    return keys.reduce((value, key) => this.resolve(value?.get?.(key)), this.resolve(start));
  }

  /** The array or dictionary at a path, for changing: the object that holds it is written again. */
  edit(start, ...keys) {
    if (typeof this.read(start, ...keys) !== "object") return undefined;
    const [key, ...rest] = keys;
    for (let depth = keys.length; depth > 0; depth--) {
      const link = this.read(start, ...keys.slice(0, depth - 1)).get(keys[depth - 1]);
      if (isReference(link)) return this.edit(link, ...keys.slice(depth));
    }
    if (isReference(start) && !this.objects.has(numberOf(start)))
      this.define(start, clone(this.resolve(start)));
    return key === undefined ? this.resolve(start) : this.read(start, key, ...rest);
  }

  /** Like `edit` for a path that must end in a dictionary, which is made where it is missing. */
  dictionary(start, ...keys) {
    if (keys.length > 0 && !isDictionary(this.read(start, ...keys)))
      this.dictionary(start, ...keys.slice(0, -1)).set(keys.at(-1), new Map());
    // An earlier departure may have left nothing to edit, and then this one has no effect.
    return isDictionary(this.read(start, ...keys)) ? this.edit(start, ...keys) : new Map();
  }

  /** Like `dictionary`, for an array. */
  array(start, ...keys) {
    if (!Array.isArray(this.read(start, ...keys)))
      this.dictionary(start, ...keys.slice(0, -1)).set(keys.at(-1), []);
    return this.edit(start, ...keys) ?? [];
  }

  form(...keys) {
    return this.dictionary(this.roles.catalog, "AcroForm", ...keys);
  }

  fields() {
    return this.array(this.roles.catalog, "AcroForm", "Fields");
  }
}
