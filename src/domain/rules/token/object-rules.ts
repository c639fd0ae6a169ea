import { parsePublicKey } from "../../pki/algorithms/public-key.ts";
import { AttributeSet, tokenError } from "./attribute-set.ts";
import { type AttributeName, type Attributes, ObjectClass } from "./attributes.ts";
import { keyAttributes } from "./key-attributes.ts";

/** An object as a software token keeps it. */
export interface StoredObject {
  readonly id: number;
  /** Only what is persisted: nothing that the key material or the policy already says. */
  readonly attributes: AttributeSet;
  /** The attribute sets that it had before, oldest first. Its version is one more than their number. */
  readonly history: readonly AttributeSet[];
  readonly policyTags: readonly string[];
  readonly spki: Uint8Array | undefined;
  /** A private key's PKCS#8, as its vault sealed it. */
  readonly sealedKey: Uint8Array | undefined;
}

const ALWAYS_AUTHENTICATE = "always-authenticate";
const COMMON: readonly AttributeName[] = [
  "CKA_CLASS",
  "CKA_TOKEN",
  "CKA_PRIVATE",
  "CKA_LABEL",
  "CKA_ID",
  "CKA_SUBJECT",
];
const PRIVATE_USAGES: readonly AttributeName[] = ["CKA_SIGN", "CKA_DECRYPT", "CKA_UNWRAP"];
const PUBLIC_USAGES: readonly AttributeName[] = ["CKA_VERIFY", "CKA_ENCRYPT", "CKA_WRAP"];

const COMPUTED: readonly AttributeName[] = [
  "CKA_MODULUS",
  "CKA_MODULUS_BITS",
  "CKA_PUBLIC_EXPONENT",
  "CKA_EC_PARAMS",
  "CKA_EC_POINT",
  "CKA_PUBLIC_KEY_INFO",
  "CKA_ALWAYS_AUTHENTICATE",
];

interface ClassRules {
  readonly required: readonly AttributeName[];
  readonly persisted: readonly AttributeName[];
  readonly defaults: Attributes;
}

const KEY: readonly AttributeName[] = [...COMMON, "CKA_KEY_TYPE", "CKA_ALLOWED_MECHANISMS"];

const RULES: Readonly<Record<number, ClassRules>> = {
  [ObjectClass.certificate]: {
    required: ["CKA_CERTIFICATE_TYPE", "CKA_SUBJECT", "CKA_VALUE"],
    persisted: [...COMMON, "CKA_CERTIFICATE_TYPE", "CKA_VALUE", "CKA_ISSUER", "CKA_SERIAL_NUMBER"],
    defaults: { CKA_PRIVATE: false },
  },
  [ObjectClass.publicKey]: {
    required: ["CKA_KEY_TYPE"],
    persisted: [...KEY, ...PUBLIC_USAGES],
    defaults: { CKA_PRIVATE: false, CKA_VERIFY: true, CKA_ENCRYPT: false, CKA_WRAP: false },
  },
  [ObjectClass.privateKey]: {
    required: ["CKA_KEY_TYPE"],
    persisted: [...KEY, ...PRIVATE_USAGES, "CKA_SENSITIVE", "CKA_EXTRACTABLE"],
    defaults: {
      CKA_PRIVATE: true,
      CKA_SENSITIVE: true,
      CKA_EXTRACTABLE: false,
      CKA_SIGN: true,
      CKA_DECRYPT: false,
      CKA_UNWRAP: false,
    },
  },
};

/** What a key's audit entry and listing show. */
export const PERSISTED_KEY_ATTRIBUTES: readonly AttributeName[] =
  RULES[ObjectClass.privateKey]?.persisted ?? [];

const inconsistent = (problem: string) => tokenError("CKR_TEMPLATE_INCONSISTENT", problem);

/** Checks a creation template against its class and its key, and fills in the defaults. */
export function newObject(
  template: AttributeSet,
  spki?: Uint8Array,
  sealedKey?: Uint8Array,
): Omit<StoredObject, "id"> {
  template.validateRequired(["CKA_CLASS"]);
  const objectClass = template.get("CKA_CLASS") as number;
  const rules = RULES[objectClass];
  if (!rules) throw inconsistent("Only certificates, public keys and private keys can be stored");
  const material = spki ? keyAttributes(parsePublicKey(spki)) : new AttributeSet();
  const whole = material.with(template);
  whole.validateRequired(rules.required);
  template.ensureAllowed(
    objectClass === ObjectClass.certificate ? rules.persisted : [...rules.persisted, ...COMPUTED],
  );
  if (
    objectClass !== ObjectClass.certificate &&
    (!spki || (objectClass === ObjectClass.privateKey && !sealedKey))
  ) {
    throw tokenError("CKR_TEMPLATE_INCOMPLETE", "The template has no key material");
  }
  if (!whole.matches(material)) throw inconsistent("The template contradicts the key's own type or size");
  const defaults = new AttributeSet({
    CKA_TOKEN: false,
    CKA_LABEL: "",
    CKA_ID: new Uint8Array(),
    ...rules.defaults,
  });
  return {
    attributes: defaults.with(whole).pick(rules.persisted),
    history: [],
    policyTags: template.get("CKA_ALWAYS_AUTHENTICATE") ? [ALWAYS_AUTHENTICATE] : [],
    spki,
    sealedKey,
  };
}

export const alwaysAuthenticates = ({ policyTags }: StoredObject): boolean =>
  policyTags.includes(ALWAYS_AUTHENTICATE);

export const needsComputing = (template: AttributeSet): boolean =>
  template.entries().some(([name]) => COMPUTED.includes(name));

/** The persisted attributes, and those computed from the key material and the policy tags. */
export function allAttributes(object: StoredObject): AttributeSet {
  if (!object.spki) return object.attributes;
  const policy = new AttributeSet({
    CKA_ALWAYS_AUTHENTICATE: object.sealedKey && alwaysAuthenticates(object),
  });
  return keyAttributes(parsePublicKey(object.spki)).with(policy).with(object.attributes);
}

/** The label and the usages may change, and a key may become unextractable. No key may both sign and decrypt. */
export function checkUpdate(current: AttributeSet, changes: AttributeSet): void {
  const objectClass = current.get("CKA_CLASS");
  const mutable: AttributeName[] = ["CKA_LABEL"];
  if (objectClass === ObjectClass.publicKey) mutable.push(...PUBLIC_USAGES);
  if (objectClass === ObjectClass.privateKey) mutable.push(...PRIVATE_USAGES);
  if (objectClass === ObjectClass.privateKey && changes.get("CKA_EXTRACTABLE") === false)
    mutable.push("CKA_EXTRACTABLE");
  changes.ensureAllowed(mutable, "CKR_ATTRIBUTE_READ_ONLY");
  const next = current.with(changes);
  const grants = PRIVATE_USAGES.some((usage) => changes.get(usage) === true && current.get(usage) !== true);
  if (grants && next.get("CKA_SIGN") && (next.get("CKA_DECRYPT") || next.get("CKA_UNWRAP"))) {
    throw inconsistent("A signing key may not also decrypt or unwrap; use a key of its own for that");
  }
}

export function updatedObject(object: StoredObject, changes: AttributeSet): StoredObject {
  checkUpdate(object.attributes, changes);
  return {
    ...object,
    attributes: object.attributes.with(changes),
    history: [...object.history, object.attributes],
  };
}
