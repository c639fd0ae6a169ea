import { fromLatin1 } from "../../basics/bytes/bytes.ts";
import { toHex } from "../../basics/bytes/encodings.ts";
import type { DerNode } from "../../encodings/der/node.ts";
import { readOid } from "../../encodings/der/values.ts";
import { type Rdn, rdnsKey, readName } from "./name.ts";

/** RFC 5280 §4.2.1.6. */
export type GeneralName =
  | { readonly type: "email" | "dns" | "uri"; readonly text: string }
  | { readonly type: "directory"; readonly rdns: readonly Rdn[] }
  | { readonly type: "other"; readonly oid: string; readonly value: DerNode }
  | { readonly type: "ip" | "x400" | "edi" | "registered"; readonly bytes: Uint8Array };

const TEXT_FORMS: Readonly<Record<number, "email" | "dns" | "uri">> = { 1: "email", 2: "dns", 6: "uri" };
const BINARY_FORMS: Readonly<Record<number, "ip" | "x400" | "edi">> = { 3: "x400", 5: "edi", 7: "ip" };

export function readGeneralName(node: DerNode): GeneralName {
  const form = node.tag & 0x1f;
  const textual = TEXT_FORMS[form];
  if (textual) return { type: textual, text: fromLatin1(node.content) };
  if (form === 4) return { type: "directory", rdns: readName(node.inner()).rdns };
  if (form !== 0) return { type: BINARY_FORMS[form] ?? "registered", bytes: node.content };
  const fields = node.fields();
  return { type: "other", oid: readOid(fields.next()), value: fields.next().inner() };
}

export const readGeneralNames = (list: DerNode | undefined): GeneralName[] =>
  list?.children().map(readGeneralName) ?? [];

/** Equal for names that match. */
export function generalNameKey(name: GeneralName): string {
  if (name.type === "directory") return `directory:${rdnsKey(name.rdns)}`;
  if (name.type === "other") return `other:${name.oid}:${toHex(name.value.raw)}`;
  return `${name.type}:${"text" in name ? name.text : toHex(name.bytes)}`;
}

export const httpUrls = (names: readonly GeneralName[]): string[] =>
  names.flatMap((name) => (name.type === "uri" && /^https?:\/\//i.test(name.text) ? [name.text] : []));
