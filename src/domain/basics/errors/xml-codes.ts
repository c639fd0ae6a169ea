import type { ErrorTable } from "./entry.ts";

export const XML_CODES = {
  malformed_xml: ["The file is not well-formed XML.", "Mend it at the line that is named."],
  xml_encoding: [
    "The XML's bytes are not in the encoding that it declares, or that encoding is not supported.",
    "Save it as UTF-8, and say so in its declaration.",
  ],
  xml_external_entity: [
    "The XML depends on an external DTD or entity. These are never fetched.",
    "Remove the reference, or sign the file as bytes with detached or enveloping packaging.",
  ],
  c14n: [
    "The XML has no canonical form (a relative namespace URI), or the canonicalization method is unknown.",
    "Use absolute namespace URIs, or sign the file as bytes with detached or enveloping packaging.",
  ],
  invalid_xpath: [
    "An expression is not XPath 1.0, or uses a prefix or function that is not defined.",
    "Correct the expression, or declare the prefix in `namespaces`.",
  ],
  no_signature_element: ["The XML has no `ds:Signature`.", "Check that it is the signed copy."],
  malformed_xml_signature: [
    "A `ds:Signature` lacks a required part, repeats one, or holds one that cannot be read.",
    "Ask the signer for the original.",
  ],
  digest_mismatch: [
    "What a `ds:Reference`, a JAdES `sigD` or a `Digest` header stands for was changed after it was signed.",
    "Ask the signer for the original. Reformatting XML changes it.",
  ],
  reference_not_found: [
    "A `ds:Reference` points to an element that is not in the document.",
    "Ask the signer for the original.",
  ],
  duplicate_id: [
    "Several elements carry an id that a signature refers to.",
    "Give each element its own id before signing. Distrust a signed file that has this fault.",
  ],
  unsupported_transform: [
    "A reference uses XSLT, which is never run, or a transform that is not known.",
    "Have the document signed without it.",
  ],
  unsupported_signature_method: [
    "The algorithm has no identifier in XML signatures, or its parameters are not supported.",
    "Sign with RSA, RSA-PSS, ECDSA or EdDSA.",
  ],
  partial_coverage: [
    "A signature covers less than the root element, or than the element or the HTTP headers that were expected.",
    "If only one element should be signed, name it in `expectedElement` and read only the returned `content`.",
  ],
  unsigned_content: [
    "A `ds:Signature` holds content that no reference signs.",
    "Ask the signer for the original.",
  ],
  xades_cert_digest_mismatch: [
    "The signed properties hold the digest of another certificate than the signer's.",
    "Ask the signer for the original.",
  ],
  xades_issuer_serial_mismatch: [
    "The signed properties name another issuer or serial number than the signer's certificate has.",
    "Ask the signer for the original.",
  ],
  xml_target_not_found: [
    "`xpath`, `elementId` or `idAttribute` does not lead to exactly one suitable element.",
    "Correct the option that is named.",
  ],
  preset_mismatch: [
    "The XML is not the kind of document that the preset is for.",
    "Check the file, or name the preset that the message suggests.",
  ],
  already_signed: [
    "Every element that the preset signs has a signature already.",
    "Remove the old signature, or name another element in `elementId`.",
  ],
  message_expired: [
    "A WS-Security timestamp has expired, lies in the future, or cannot be read.",
    "Check both clocks, and have the message sent again. For a stored message, pass `at`.",
  ],
  would_break_signature: [
    "An earlier XML signature covers the place where something would be added.",
    "Sign in another place, or with detached or enveloping packaging.",
  ],
  xades_required: [
    "Timestamps and validation data need XAdES 1.3.2 properties, which the signature lacks.",
    "Sign without `plain`, or seal the whole file with a detached signature.",
  ],
} as const satisfies ErrorTable;
