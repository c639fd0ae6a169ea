import type { Certificate } from "../../pki/x509/certificate.ts";
import { AttributeSet } from "./attribute-set.ts";
import { type Attributes, ObjectClass, X509_CERTIFICATE } from "./attributes.ts";

/** The label and id that tie a key, its public half and its certificate together. */
export type Naming = Pick<Attributes, "CKA_LABEL" | "CKA_ID">;

/** A key that signs, does nothing else, and never leaves the token. */
export const privateKeyTemplate = (
  naming: Naming,
  alwaysAuthenticate = false,
  allowedMechanisms?: readonly number[],
): AttributeSet =>
  new AttributeSet({
    ...naming,
    CKA_TOKEN: true,
    CKA_PRIVATE: true,
    CKA_SENSITIVE: true,
    CKA_EXTRACTABLE: false,
    CKA_SIGN: true,
    CKA_DECRYPT: false,
    CKA_UNWRAP: false,
    CKA_ALWAYS_AUTHENTICATE: alwaysAuthenticate || undefined,
    CKA_ALLOWED_MECHANISMS: allowedMechanisms,
  });

export const publicKeyTemplate = (naming: Naming): AttributeSet =>
  new AttributeSet({
    ...naming,
    CKA_CLASS: ObjectClass.publicKey,
    CKA_TOKEN: true,
    CKA_PRIVATE: false,
    CKA_VERIFY: true,
    CKA_ENCRYPT: false,
    CKA_WRAP: false,
  });

export const certificateTemplate = (certificate: Certificate, naming: Naming): AttributeSet =>
  new AttributeSet({
    ...naming,
    CKA_CLASS: ObjectClass.certificate,
    CKA_CERTIFICATE_TYPE: X509_CERTIFICATE,
    CKA_TOKEN: true,
    CKA_PRIVATE: false,
    CKA_SUBJECT: certificate.subject.der,
    CKA_ISSUER: certificate.issuer.der,
    CKA_SERIAL_NUMBER: certificate.serialDer,
    CKA_VALUE: certificate.der,
  });
