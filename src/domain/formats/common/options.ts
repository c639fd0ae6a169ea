// The options that several formats share.

import { fromBase64, fromHex } from "../../basics/bytes/encodings.ts";
import { HASHES } from "../../basics/hashes.ts";
import { BYTES, group, INPUT, type OptionTable, oneOf, TEXT } from "../../basics/options/table.ts";
import type { SignaturePolicy } from "../../pki/cms/signature-policy.ts";

export const EXPLICIT_POLICY = group<SignaturePolicy>({
  id: { type: TEXT, required: true, flag: "--policy-id <oid>", summary: "an explicit policy's identifier" },
  hash: {
    type: oneOf(...Object.keys(HASHES)),
    required: true,
    flag: "--policy-hash <hash>",
    summary: "the hash that its digest was made with",
  },
  digest: {
    type: BYTES,
    required: true,
    flag: "--policy-digest <digest>",
    fromText: (text) => fromHex(text) ?? fromBase64(text),
    summary: "its digest, in hex or base64",
  },
  uri: { type: TEXT, flag: "--policy-uri <uri>", summary: "where it is published" },
});

export const CLAIMS = {
  commitment: {
    type: TEXT,
    flag: "--commitment <type>",
    summary: "origin, approval, creation, receipt, delivery, sender or an OID",
  },
  role: { type: TEXT, flag: "--role <role>", summary: "a role that the signer claims" },
} satisfies OptionTable;

export const DESCRIPTION = {
  description: { type: TEXT, flag: "--description <text>", summary: "a signed description of the content" },
} satisfies OptionTable;

export const PAYLOAD = {
  payload: { type: INPUT, flag: "--payload <file>", summary: "the content of a detached signature" },
} satisfies OptionTable;

export const PAYLOADS = {
  payloads: {
    type: { kind: "map", of: INPUT },
    service: false,
    summary: "for a detached signature over several files, the content for each reference's URI",
  },
} satisfies OptionTable;
