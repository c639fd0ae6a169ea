import type { Attributes } from "../../../domain/rules/token/attributes.ts";
import type { KeyKind } from "../../../domain/rules/token/key-attributes.ts";
import type { Abortable } from "../../foundations/abort.ts";
import type { KeyReport } from "./describe.ts";

export interface KeyCallOptions extends Abortable {
  /** Who asked, for the audit log. */
  readonly actor?: string | undefined;
}

export interface NewKeyOptions extends KeyCallOptions {
  /** CKA_ID, in hex. Random when absent. */
  readonly id?: string | undefined;
  /** The key wants its PIN for each signature. */
  readonly alwaysAuthenticate?: boolean | undefined;
  /** CKA_ALLOWED_MECHANISMS: the only ones that it ever signs with, as numbers or names like `CKM_RSA_PKCS_PSS`. */
  readonly allowedMechanisms?: readonly (string | number)[] | undefined;
}

/**
 * From an empty token to a certified key. `signer` is `slot/label`, or a key that the config names.
 *
 * @example
 * await sw.keys.generate("platform/invoices", { type: "P-256" });
 * const request = await sw.keys.csr("platform/invoices", { subject: "CN=Invoices,O=Example" });
 * await sw.keys.importCertificate("platform/invoices", await certify(request));
 */
export interface KeysApi {
  list(slot?: string, options?: Abortable): Promise<KeyReport[]>;
  /** The private keys that have every attribute of the template, as C_FindObjects finds them. */
  find(
    template: Attributes,
    options?: Abortable & { readonly slot?: string | undefined },
  ): Promise<KeyReport[]>;
  /** Each version of a key's stored attributes, the present one last. Only the software token keeps them. */
  history(
    signer: string,
    options?: Abortable,
  ): Promise<{ readonly version: number; readonly attributes: KeyReport["attributes"] }[]>;
  /** Makes a sensitive, unextractable key that can only sign. Default `RSA-3072`. */
  generate(
    signer: string,
    options?: NewKeyOptions & { readonly type?: KeyKind | undefined },
  ): Promise<KeyReport>;
  /** A PKCS#10 request, as PEM. `subject` is RFC 4514 text. */
  csr(signer: string, options: KeyCallOptions & { readonly subject: string }): Promise<string>;
  /** Stores the key's certificate and its issuers, from PEM, DER or PKCS#7. */
  importCertificate(
    signer: string,
    certificates: Uint8Array | string | (Uint8Array | string)[],
    options?: KeyCallOptions,
  ): Promise<KeyReport>;
  /** Stores a bundle's key and chain, or nothing. */
  importPkcs12(
    signer: string,
    file: Uint8Array,
    options?: NewKeyOptions & {
      readonly password?: string | undefined;
      /** Among several signing keys: a friendly name, a common name, a serial, or the start of a SHA-256 fingerprint. */
      readonly select?: string | undefined;
      readonly certLabel?: string | undefined;
      readonly maxChain?: number | undefined;
    },
  ): Promise<KeyReport>;
  /** Changes the label or the usage flags. */
  set(signer: string, attributes: Attributes, options?: KeyCallOptions): Promise<KeyReport>;
  /** Destroys the key, its public half and its certificates, for good. */
  delete(signer: string, options?: KeyCallOptions): Promise<KeyReport>;
}
