/** Each attribute's PKCS#11 type number (v2.40 §4) and the kind of value that it holds. */
export const ATTRIBUTES = {
  CKA_CLASS: [0x000, "number"],
  CKA_TOKEN: [0x001, "boolean"],
  CKA_PRIVATE: [0x002, "boolean"],
  CKA_LABEL: [0x003, "text"],
  CKA_VALUE: [0x011, "bytes"],
  CKA_CERTIFICATE_TYPE: [0x080, "number"],
  CKA_ISSUER: [0x081, "bytes"],
  CKA_SERIAL_NUMBER: [0x082, "bytes"],
  CKA_KEY_TYPE: [0x100, "number"],
  CKA_SUBJECT: [0x101, "bytes"],
  CKA_ID: [0x102, "bytes"],
  CKA_SENSITIVE: [0x103, "boolean"],
  CKA_ENCRYPT: [0x104, "boolean"],
  CKA_DECRYPT: [0x105, "boolean"],
  CKA_WRAP: [0x106, "boolean"],
  CKA_UNWRAP: [0x107, "boolean"],
  CKA_SIGN: [0x108, "boolean"],
  CKA_VERIFY: [0x10a, "boolean"],
  CKA_MODULUS: [0x120, "bytes"],
  CKA_MODULUS_BITS: [0x121, "number"],
  CKA_PUBLIC_EXPONENT: [0x122, "bytes"],
  CKA_PUBLIC_KEY_INFO: [0x129, "bytes"],
  CKA_EXTRACTABLE: [0x162, "boolean"],
  CKA_EC_PARAMS: [0x180, "bytes"],
  CKA_EC_POINT: [0x181, "bytes"],
  CKA_ALWAYS_AUTHENTICATE: [0x202, "boolean"],
  CKA_ALLOWED_MECHANISMS: [0x4000_0600, "mechanisms"],
} as const;

export type AttributeName = keyof typeof ATTRIBUTES;

interface ValueKinds {
  boolean: boolean;
  number: number;
  text: string;
  bytes: Uint8Array;
  mechanisms: readonly number[];
}

export type AttributeValue = ValueKinds[keyof ValueKinds];
export type ValueOf<Name extends AttributeName> = ValueKinds[(typeof ATTRIBUTES)[Name][1]];
export type Attributes = { readonly [Name in AttributeName]?: ValueOf<Name> | undefined };

export const ObjectClass = { certificate: 1, publicKey: 2, privateKey: 3 } as const;
export const KeyType = { rsa: 0, ec: 3, ed25519: 0x40, "ml-dsa": 0x4a } as const;
export const X509_CERTIFICATE = 0;
