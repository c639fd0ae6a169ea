import { toHex } from "../../basics/bytes/encodings.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import {
  ATTRIBUTES,
  type AttributeName,
  type Attributes,
  type AttributeValue,
  type ValueOf,
} from "./attributes.ts";

export function tokenError(
  rv: string,
  problem: string,
  details: Record<string, unknown> = {},
): SealwrightError {
  return new SealwrightError("pkcs11_error", `${problem} (${rv}).`, { rv, ...details });
}

const isCount = (value: unknown) => Number.isSafeInteger(value) && (value as number) >= 0;

const IS_KIND = {
  boolean: (value: unknown) => typeof value === "boolean",
  number: isCount,
  text: (value: unknown) => typeof value === "string",
  bytes: (value: unknown) => value instanceof Uint8Array,
  mechanisms: (value: unknown) => Array.isArray(value) && value.every(isCount),
};

/** Equal for equal values of one attribute. */
export const valueKey = (value: AttributeValue): string =>
  value instanceof Uint8Array ? toHex(value) : String(value);

/** The attributes of an object, or a template. It is immutable, and holds only known names with fitting values. */
export class AttributeSet {
  readonly #values = new Map<AttributeName, AttributeValue>();

  constructor(attributes: Attributes = {}) {
    for (const [name, value] of Object.entries(attributes)) {
      if (value === undefined) continue;
      const kind = Object.hasOwn(ATTRIBUTES, name) ? ATTRIBUTES[name as AttributeName][1] : undefined;
      if (!kind || !IS_KIND[kind](value)) {
        const problem = kind
          ? `${name} takes a value of kind ${kind}`
          : `${name} is not supported; leave it out`;
        throw tokenError("CKR_TEMPLATE_INCONSISTENT", problem, { attribute: name });
      }
      this.#values.set(name as AttributeName, value);
    }
  }

  get<Name extends AttributeName>(name: Name): ValueOf<Name> | undefined {
    return this.#values.get(name) as ValueOf<Name> | undefined;
  }

  entries(): [AttributeName, AttributeValue][] {
    return [...this.#values];
  }

  /** A copy in which `other` takes precedence. */
  with(other: AttributeSet): AttributeSet {
    return new AttributeSet(Object.fromEntries([...this.#values, ...other.#values]));
  }

  pick(names: readonly AttributeName[]): AttributeSet {
    return new AttributeSet(Object.fromEntries(names.map((name) => [name, this.#values.get(name)])));
  }

  validateRequired(names: readonly AttributeName[]): void {
    const attribute = names.find((name) => !this.#values.has(name));
    if (attribute)
      throw tokenError("CKR_TEMPLATE_INCOMPLETE", `The template needs ${attribute}`, { attribute });
  }

  ensureAllowed(names: readonly AttributeName[], rv = "CKR_TEMPLATE_INCONSISTENT"): void {
    const attribute = [...this.#values.keys()].find((name) => !names.includes(name));
    if (attribute) throw tokenError(rv, `${attribute} cannot be set here; leave it out`, { attribute });
  }

  /** Whether every attribute of the template is here with the same value, as C_FindObjects asks. */
  matches(template: AttributeSet): boolean {
    return [...template.#values].every(([name, wanted]) => {
      const value = this.#values.get(name);
      return value !== undefined && valueKey(value) === valueKey(wanted);
    });
  }

  /** Bytes appear as hex. */
  toJSON(): Record<string, boolean | number | string | readonly number[]> {
    return Object.fromEntries(
      this.entries().map(([name, value]) => [name, value instanceof Uint8Array ? toHex(value) : value]),
    );
  }
}
