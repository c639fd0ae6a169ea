// ISO 32000-2 §12.7.5.5, the seed value dictionary.

import { SealwrightError } from "../../../basics/errors/error.ts";
import type { PdfDocument } from "../../../encodings/pdf/document.ts";
import type { FormNode } from "../../../encodings/pdf/fields.ts";
import type { PdfDict } from "../../../encodings/pdf/objects.ts";
import { dict } from "../../../encodings/pdf/objects.ts";
import { quoted, textString } from "../../../encodings/pdf/text.ts";
import { unavailable } from "./find.ts";
import type { PdfField, PdfSeedValues } from "./options.ts";

/** In the order of /Ff's bits. */
const FLAGS = [
  "Filter",
  "SubFilter",
  "V",
  "Reasons",
  "LegalAttestation",
  "AddRevInfo",
  "DigestMethod",
  "LockDocument",
  "AppearanceFilter",
];
const DIGEST_METHODS = ["SHA1", "SHA256", "SHA384", "SHA512", "RIPEMD160"];

const listedIn = (document: PdfDocument, seed: PdfDict, key: string): string[] =>
  [document.resolve(seed.get(key))]
    .flat()
    .flatMap((item) => document.name(item) ?? document.text(item) ?? []);

export function readSeedValues(document: PdfDocument, field: FormNode): PdfField["seedValues"] {
  const seed = document.dict(field.dict.get("SV"));
  if (!seed) return null;
  const flags = document.number(seed.get("Ff")) ?? 0;
  const list = (key: string) => (seed.has(key) ? listedIn(document, seed, key) : undefined);
  const certify = document.number(document.dict(seed.get("MDP"))?.get("P"));
  const flagged = (key: string) => (document.number(document.dict(seed.get(key))?.get("Ff")) ?? 0) !== 0;
  return {
    reasons: list("Reasons"),
    digestMethods: list("DigestMethod"),
    subFilters: list("SubFilter"),
    certify,
    required: [
      ...FLAGS.filter((key, bit) => flags & (1 << bit) && seed.has(key)),
      ...(certify === undefined ? [] : ["MDP"]),
      ...["Cert", "TimeStamp"].filter(flagged),
    ],
  };
}

export function seedEntries({ reasons, digestMethods, subFilters, certify }: PdfSeedValues): PdfDict {
  const lists = { SubFilter: subFilters, Reasons: reasons, DigestMethod: digestMethods };
  if (Object.values(lists).some((list) => list?.length === 0))
    throw new SealwrightError(
      "invalid_argument",
      "A list in `seedValues` is empty. Fill it, or leave it out.",
    );
  if (digestMethods?.some((name) => !DIGEST_METHODS.includes(name)))
    throw new SealwrightError(
      "invalid_argument",
      "`seedValues.digestMethods` takes SHA256, SHA384 and SHA512.",
    );
  if (subFilters?.some((name) => !/^[\w.]+$/.test(name)))
    throw new SealwrightError(
      "invalid_argument",
      "`seedValues.subFilters` takes names such as ETSI.CAdES.detached.",
    );
  return dict({
    Type: "SV",
    Ff: Object.entries(lists).reduce((sum, [key, list]) => (list ? sum | (1 << FLAGS.indexOf(key)) : sum), 0),
    SubFilter: subFilters?.slice(),
    Reasons: reasons?.map(textString),
    DigestMethod: digestMethods?.slice(),
    MDP: certify === undefined ? undefined : dict({ P: certify }),
  });
}

export interface Intent {
  readonly filter: string;
  readonly subFilter: string;
  readonly hash: string;
  readonly reason: string | undefined;
  readonly certify: number | undefined;
}

/** The demands that a form's author has marked as required. */
export function checkSeedValues(document: PdfDocument, field: FormNode, intent: Intent): void {
  const seed = document.dict(field.dict.get("SV"));
  if (!seed) return;
  const flags = document.number(seed.get("Ff")) ?? 0;
  const demands = [
    [1, "Filter", intent.filter],
    [2, "SubFilter", intent.subFilter],
    [8, "Reasons", intent.reason ?? "."],
    [64, "DigestMethod", intent.hash.toUpperCase()],
  ] as const;
  for (const [flag, key, chosen] of demands) {
    const allowed = listedIn(document, seed, key);
    if (!(flags & flag) || allowed.length === 0 || allowed.includes(chosen)) continue;
    const choices = allowed.map(quoted).join(" or ");
    throw unavailable(field.name, `requires ${key} to be ${choices}. Sign with that, or into a new field`);
  }
  const level = document.number(document.dict(seed.get("MDP"))?.get("P"));
  if (level !== undefined && level !== (intent.certify ?? 0)) {
    throw unavailable(field.name, level ? `requires \`certify: ${level}\`` : "cannot be used to certify");
  }
}
