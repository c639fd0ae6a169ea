import { type AttributeSet, valueKey } from "./attribute-set.ts";
import type { AttributeName } from "./attributes.ts";
import { allAttributes, needsComputing, type StoredObject } from "./object-rules.ts";

const INDEXED: readonly AttributeName[] = ["CKA_CLASS", "CKA_KEY_TYPE", "CKA_LABEL", "CKA_ID"];
const NONE: ReadonlySet<number> = new Set();

function indexKeys(attributes: AttributeSet): string[] {
  return INDEXED.flatMap((name) => {
    const value = attributes.get(name);
    return value === undefined ? [] : [`${name}=${valueKey(value)}`];
  });
}

/** Objects by id, with an index on the attributes that searches use. Ids are never given out twice. */
export class ObjectStore {
  readonly #objects = new Map<number, StoredObject>();
  readonly #index = new Map<string, Set<number>>();
  #nextId: number;

  constructor(objects: Iterable<StoredObject> = [], nextId = 1) {
    for (const object of objects) this.put(object);
    this.#nextId = nextId;
  }

  get nextId(): number {
    return this.#nextId;
  }

  all(): StoredObject[] {
    return [...this.#objects.values()];
  }

  get(id: number): StoredObject | undefined {
    return this.#objects.get(id);
  }

  add(object: Omit<StoredObject, "id">): number {
    const id = this.#nextId++;
    this.put({ ...object, id });
    return id;
  }

  put(object: StoredObject): void {
    this.delete(object.id);
    this.#objects.set(object.id, object);
    for (const key of indexKeys(object.attributes))
      this.#index.set(key, (this.#index.get(key) ?? new Set()).add(object.id));
  }

  delete(id: number): void {
    const object = this.#objects.get(id);
    if (!object) return;
    this.#objects.delete(id);
    for (const key of indexKeys(object.attributes)) {
      const ids = this.#index.get(key);
      if (ids?.delete(id) && ids.size === 0) this.#index.delete(key);
    }
  }

  /** Looks only at the objects under the template's rarest indexed value. */
  find(template: AttributeSet): StoredObject[] {
    const [rarest] = indexKeys(template)
      .map((key) => this.#index.get(key) ?? NONE)
      .sort((a, b) => a.size - b.size);
    const candidates = rarest ? [...rarest].map((id) => this.#objects.get(id) as StoredObject) : this.all();
    const computed = needsComputing(template);
    return candidates.filter((object) =>
      (computed ? allAttributes(object) : object.attributes).matches(template),
    );
  }
}
