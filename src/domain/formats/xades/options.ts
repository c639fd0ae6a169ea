import type { ByteSource } from "../../basics/bytes/source.ts";
import type { CanonicalizationMethod } from "../../encodings/xml/c14n.ts";
import type { SignaturePolicy } from "../../pki/cms/signature-policy.ts";
import type { ReadOptions } from "../common/format.ts";
import type { Territory, XmlPreset } from "./preset-names.ts";

/**
 * How to sign XML. With no options, the whole document gets an enveloped XAdES signature at the end of
 * its root element.
 *
 * @example
 * await sw.xml.sign(invoice, { xpath: "//ext:ExtensionContent", role: "Supplier" });
 */
export interface XmlSignOptions {
  /** The shape that a recipient demands. Any other option overrides the preset's value for it. */
  readonly preset?: XmlPreset | undefined;
  /** For `ticketbai`, whose policy is signed under. */
  readonly territory?: Territory | undefined;
  /** `enveloping` and `detached` sign the bytes as they are, XML or not. The default is `enveloped`. */
  readonly packaging?: "enveloped" | "enveloping" | "detached" | undefined;
  /** The name that a detached signature refers to its content by. The default is "document". */
  readonly fileName?: string | undefined;
  /** The default is text/xml when enveloped, and application/octet-stream otherwise. */
  readonly mimeType?: string | undefined;
  /** Sign only the element with this id. With a list, one signature has a reference to each. */
  readonly elementId?: string | readonly string[] | undefined;
  /**
   * The attribute that holds ids, if it is not `Id`, `ID` or `id`. Without `elementId`, it selects the
   * element to sign: the nearest around the signature that has it, or else the only one that has it.
   */
  readonly idAttribute?: string | undefined;
  /** The one element at which the signature goes. */
  readonly xpath?: string | undefined;
  /** Prefixes for `xpath`, besides those that the document declares. */
  readonly namespaces?: Readonly<Record<string, string>> | undefined;
  /**
   * Last inside (the default), first inside, or beside the element at `xpath`. Without `xpath`, it is
   * taken from the signed element.
   */
  readonly position?: "append" | "prepend" | "before" | "after" | undefined;
  /** The default is `exc-c14n`. */
  readonly canonicalization?: CanonicalizationMethod | undefined;
  /** Which of the enveloped and the canonicalization transform a reference has. The default is `both`. */
  readonly transforms?: "both" | "enveloped" | "canonical" | "none" | undefined;
  /** Sign `ds:KeyInfo` too, by a further reference. */
  readonly signKeyInfo?: boolean | undefined;
  /** Put the reference to the signed properties after the one to `ds:KeyInfo`. */
  readonly propertiesLast?: boolean | undefined;
  /** Write the public key as a `ds:KeyValue`, before or after the certificates. The default is `none`. */
  readonly keyValue?: "none" | "before" | "after" | undefined;
  /** Whether a `plain` signature's elements have the prefix `ds`. */
  readonly dsPrefix?: boolean | undefined;
  /** The `Id` of the `ds:Signature`. */
  readonly signatureId?: string | undefined;
  /** Sign into a UBL extension, which is added if none is empty: `bare`, or in UBL's `standard` wrapper. */
  readonly ublExtension?: "none" | "bare" | "standard" | undefined;
  /** Sign a SOAP message's body and a timestamp, in a WS-Security header with the certificate as its token. */
  readonly wsSecurity?: boolean | undefined;
  /** Seconds until the WS-Security timestamp expires. The default is 300. */
  readonly expiresIn?: number | undefined;
  /** XMLDSig without XAdES properties or a prefix, for systems such as SAML and NF-e. */
  readonly plain?: boolean | undefined;
  /**
   * Leave every `ds:Signature` out of what is signed, so that others can sign later. It takes an XPath
   * Filter 2.0 transform, which some systems forbid. The default is true, unless `plain`.
   */
  readonly allowCosigning?: boolean | undefined;
  /** False embeds the signer's certificate without its issuers, as NF-e requires. */
  readonly includeChain?: boolean | undefined;
  /** The explicit signature policy. */
  readonly policy?: SignaturePolicy | undefined;
  /** A role that the signer claims. */
  readonly role?: string | undefined;
  /** `origin`, `receipt`, `delivery`, `sender`, `approval`, `creation`, an OID or a URI. */
  readonly commitment?: string | undefined;
  /** A signed description of the content. */
  readonly description?: string | undefined;
  /** Write `SigningCertificate` in place of `SigningCertificateV2`, as ICP-Brasil and Factura-e require. */
  readonly signingCertificateV1?: boolean | undefined;
}

/**
 * How to read signed XML.
 *
 * @example
 * const { content } = await sw.xml.verify(response, { expectedElement: "Assertion" });
 */
export interface XmlReadOptions extends ReadOptions {
  /** For `verify`: the kind of document, which says what must be signed. */
  readonly preset?: XmlPreset | undefined;
  /**
   * What must be signed, in place of the root: an id, a name, or `{namespace}name`. It must match exactly
   * one element. With a list, each must be signed, and each signature must cover one of them.
   */
  readonly expectedElement?: string | readonly string[] | undefined;
  /** The attribute that holds ids, if it is not `Id`, `ID` or `id`. */
  readonly idAttribute?: string | undefined;
  /** For a detached signature over several files, the content for each reference's URI. */
  readonly payloads?: Readonly<Record<string, Uint8Array | ByteSource>> | undefined;
}

/**
 * What verifying XML adds to the result.
 *
 * @example
 * const { content } = await sw.xml.verify(signed);
 * book(parseInvoice(content));
 */
export interface XmlVerified {
  /**
   * The bytes that were really signed: the canonical form of the root or of the (first) expected element,
   * or the enveloping or detached content. Read your data from these. They are made on first use.
   */
  readonly content: Uint8Array;
  /** The same for each expected element in turn, such as each document of a batch. */
  readonly contents: readonly Uint8Array[];
}
