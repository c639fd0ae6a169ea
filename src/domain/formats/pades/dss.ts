import { fromLatin1, uniqueBy } from "../../basics/bytes/bytes.ts";
import { toHex } from "../../basics/bytes/encodings.ts";
import type { FormatContext } from "../../basics/context.ts";
import { hasCode } from "../../basics/errors/error.ts";
import { enforceLimit } from "../../basics/limits.ts";
import { parseDer } from "../../encodings/der/node.ts";
import type { PdfDocument } from "../../encodings/pdf/document.ts";
import { dict, type PdfDict, PdfRef, type PdfValue } from "../../encodings/pdf/objects.ts";
import { unlessDamaged } from "../../encodings/pdf/open.ts";
import type { PdfUpdate } from "../../encodings/pdf/update.ts";
import { readableCertificates, wholeOcspResponse } from "../../pki/cms/evidence.ts";
import type { Evidence } from "../../pki/x509/evidence.ts";

/** The store's keys, and what a VRI entry calls the same lists (ISO 32000-2 §12.8.4.3, §12.8.4.4). */
const LISTS = { Certs: "Cert", CRLs: "CRL", OCSPs: "OCSP" } as const;
type List = keyof typeof LISTS;

const storeOf = (document: PdfDocument) => document.dict(document.catalog.get("DSS"));

/** The streams of one list, with those that only a VRI entry names. */
function listed(document: PdfDocument, store: PdfDict | undefined, list: List): PdfRef[] {
  const entries = [...(document.dict(store?.get("VRI"))?.values() ?? [])];
  const arrays = [store?.get(list), ...entries.map((entry) => document.dict(entry)?.get(LISTS[list]))];
  const refs = arrays.flatMap((array) => document.array(array).filter((item) => item instanceof PdfRef));
  return [...new Map(refs.map((ref) => [ref.num, ref])).values()];
}

/** The store is unsigned, so an entry that cannot be read proves nothing and hides nothing. */
function contentsOf(document: PdfDocument, list: List): { ref: PdfRef; bytes: Uint8Array }[] {
  let total = 0;
  return (unlessDamaged(() => listed(document, storeOf(document), list)) ?? []).flatMap((ref) => {
    const bytes = unlessDamaged(() => document.data(ref));
    total += bytes?.length ?? 0;
    enforceLimit(document.file.limits, "bufferedBytes", total, "The PDF's validation data");
    return bytes?.length ? [{ ref, bytes }] : [];
  });
}

function wholeResponses(document: PdfDocument, der: Uint8Array): Uint8Array[] {
  try {
    return [wholeOcspResponse(parseDer(der, document.file.limits))];
  } catch (error) {
    if (hasCode(error, "malformed_der")) return [];
    throw error;
  }
}

export function storedEvidence(document: PdfDocument): Evidence {
  const read = (list: List) =>
    uniqueBy(contentsOf(document, list), ({ bytes }) => bytes).map(({ bytes }) => bytes);
  return {
    certificates: readableCertificates(read("Certs")),
    crls: read("CRLs"),
    ocspResponses: read("OCSPs").flatMap((der) => wholeResponses(document, der)),
  };
}

/** The offset of the newest part of the store; -1 when there is no store, or nothing in it. */
export function storeWrittenAt(document: PdfDocument): number {
  const store = storeOf(document);
  const streams = (Object.keys(LISTS) as List[]).flatMap((list) => listed(document, store, list));
  if (streams.length === 0) return -1;
  const parts = [document.catalog.get("DSS"), store?.get("VRI"), ...streams];
  return parts.reduce<number>(
    (newest, part) => (part instanceof PdfRef ? Math.max(newest, document.offsetOf(part.num)) : newest),
    -1,
  );
}

/** A signature's key in /VRI: the SHA-1 of its /Contents, padding included. */
export const vriKey = (contents: Uint8Array, { hashing }: FormatContext): string =>
  toHex(hashing.digest("sha1", contents)).toUpperCase();

export function hasVriEntry(document: PdfDocument, key: string): boolean {
  return document.dict(storeOf(document)?.get("VRI"))?.has(key) ?? false;
}

const bytesOf = (evidence: Evidence, list: List): readonly Uint8Array[] => {
  if (list === "Certs") return evidence.certificates.map(({ der }) => der);
  return list === "CRLs" ? evidence.crls : evidence.ocspResponses;
};

/** Adds to the store what it does not yet hold, and a VRI entry for each signature in `related`. */
export function mergeIntoStore(
  update: PdfUpdate,
  evidence: Evidence,
  related: ReadonlyMap<string, Evidence>,
  { hashing }: FormatContext,
): void {
  const { document } = update;
  const store = update.editChild(document.catalog, () => update.editCatalog(), "DSS");
  if (!store.has("Type")) store.set("Type", "DSS");
  const entries = new Map([...related.keys()].map((key) => [key, dict({ Type: "VRI" })]));
  const identity = (bytes: Uint8Array) => fromLatin1(hashing.digest("sha256", bytes));
  for (const list of Object.keys(LISTS) as List[]) {
    const held = new Map(contentsOf(document, list).map(({ ref, bytes }) => [identity(bytes), ref]));
    const added: PdfValue[] = [];
    const refsFor = (wanted: Evidence) =>
      bytesOf(wanted, list).map((bytes) => {
        const key = identity(bytes);
        const ref = held.get(key) ?? update.addStream({}, bytes);
        if (!held.has(key)) added.push(ref);
        held.set(key, ref);
        return ref;
      });
    refsFor(evidence);
    for (const [key, own] of related) {
      const refs = [...new Set(refsFor(own))];
      if (refs.length > 0) entries.get(key)?.set(LISTS[list], refs);
    }
    if (added.length > 0) update.append(store, () => store, list, added);
  }
  if (entries.size === 0) return;
  const vri = update.editChild(store, () => store, "VRI");
  for (const [key, entry] of entries) vri.set(key, update.add(entry));
}
