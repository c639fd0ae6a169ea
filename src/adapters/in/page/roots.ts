import { DEFAULT_LIMITS } from "../../../domain/basics/limits.ts";
import { parseCrls } from "../../../domain/pki/revocation/crl.ts";
import { skippingDamaged } from "../../../domain/pki/revocation/held.ts";
import { loadCertificates } from "../../../domain/pki/x509/bundle.ts";
import { displayName } from "../../../domain/pki/x509/name.ts";
import type { Roots } from "./examine.ts";

export interface ChosenRoots {
  /** Undefined until there is a certificate among the files. */
  readonly roots: Roots | undefined;
  readonly text: string;
}

/** Sorts files into roots and CRLs, and says what they hold. */
export async function readRoots(files: readonly File[]): Promise<ChosenRoots> {
  const [ca, crl, names, unread]: [Uint8Array[], Uint8Array[], string[], string[]] = [[], [], [], []];
  for (const file of files) {
    const bytes = new Uint8Array(await file.arrayBuffer());
    const certificates = skippingDamaged(() => loadCertificates(bytes));
    const isCrl =
      bytes.length <= DEFAULT_LIMITS.crlBytes &&
      skippingDamaged(() => parseCrls(bytes, DEFAULT_LIMITS)).length > 0;
    names.push(...certificates.map(({ subject }) => displayName(subject)));
    if (certificates.length > 0) ca.push(bytes);
    if (isCrl) crl.push(bytes);
    if (certificates.length === 0 && !isCrl) unread.push(file.name);
  }
  const shown = names.length > 3 ? `${names.length} roots` : names.join(" and ");
  const sentences = [
    names.length > 0 ? `You trust ${shown}.` : "No root certificate is chosen yet.",
    crl.length > 0 && `Revocation lists: ${crl.length}.`,
    unread.length > 0 && `Neither a certificate nor a revocation list: ${unread.join(", ")}.`,
  ];
  return { roots: ca.length > 0 ? { ca, crl } : undefined, text: sentences.filter(Boolean).join(" ") };
}
