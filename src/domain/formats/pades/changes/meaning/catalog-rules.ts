import { toHex } from "../../../../basics/bytes/encodings.ts";
import type { Hashing } from "../../../../basics/hashes.ts";
import type { PdfDocument } from "../../../../encodings/pdf/document.ts";
import { identical, PdfRef, PdfStream, type PdfValue } from "../../../../encodings/pdf/objects.ts";
import { quoted } from "../../../../encodings/pdf/text.ts";
import { type Finding, filling, forbidden, incidental } from "../finding.ts";
import { isRoutineInfo } from "../signed-objects.ts";
import { type Comparison, Reach } from "./comparison.ts";
import { keepsStructure } from "./structure-rules.ts";

export function* judgeTrailer(comparison: Comparison): Generator<Finding> {
  const { before, after } = comparison;
  const [old, now] = [before.xref.trailer, after.xref.trailer];
  if (!comparison.same(old.get("Encrypt"), now.get("Encrypt"))) yield forbidden("the encryption was changed");
  const [hadId, hasId] = [before.array(old.get("ID"))[0], after.array(now.get("ID"))[0]];
  if (before.file.cipher && hadId && !comparison.same(hadId, hasId))
    yield forbidden("the encryption key was changed");
  const root = now.get("Root");
  if (root instanceof PdfRef && !identical(root, old.get("Root")) && root.gen !== after.refTo(root.num).gen) {
    yield forbidden("the catalog was replaced");
  }
  const info = before.dict(old.get("Info"));
  for (const key of comparison.differences(info, after.dict(now.get("Info")))) {
    const what = `the document's ${quoted(key)} was changed`;
    yield isRoutineInfo(key, info) ? incidental(what) : { level: "form-filling", what };
  }
}

function judgeEntry(
  comparison: Comparison,
  key: string,
  old: PdfValue | undefined,
  now: PdfValue | undefined,
): Finding {
  const [had, has] = [comparison.before.dict(old), comparison.after.dict(now)];
  const changesOnly = (...keys: string[]) => comparison.differences(had, has, keys).length === 0;
  if (key === "Version" || key === "Extensions") return incidental("the PDF version was raised");
  if (key === "PieceInfo" || key === "LastModified") return incidental("a writer's private data was changed");
  if (key === "Metadata" && comparison.after.resolve(now) instanceof PdfStream) {
    return incidental("the XMP metadata was rewritten");
  }
  // Acrobat keeps the icons of its notes there.
  if (key === "Names" && changesOnly("AP"))
    return { level: "annotations", what: "annotation icons were added" };
  if (key === "Perms" && changesOnly("UR", "UR3", ...(had?.has("DocMDP") ? [] : ["DocMDP"]))) {
    return { level: "form-filling", what: "the document's usage rights were changed" };
  }
  return forbidden(`the catalog was altered (${quoted(key)})`);
}

/** The SHA-256 of OpenJDK's sRGB profile. Any other profile could turn one colour into another. */
const JAVA_SRGB = "4064240d928fddcc777915e2be0c81871c5ea9b6e08327ddbe6be9908fc22525";

/** The EU's DSS adds this output intent with a visible signature, where the document has none. */
function isJavaSrgb(document: PdfDocument, intents: PdfValue | undefined, hashing: Hashing): boolean {
  const [intent, ...others] = document.array(intents);
  const profile = document.resolve(document.dict(intent)?.get("DestOutputProfile"));
  if (others.length > 0 || !(profile instanceof PdfStream) || profile.dict.get("N") !== 3) return false;
  const isPlain = [...profile.dict.keys()].every((key) => ["N", "Length", "Filter"].includes(key));
  return isPlain && toHex(hashing.digest("sha256", document.data(profile) as Uint8Array)) === JAVA_SRGB;
}

export function* judgeCatalog(comparison: Comparison, hashing: Hashing): Generator<Finding> {
  const { before, after } = comparison;
  const [old, now] = [before.catalog, after.catalog];
  for (const key of comparison.differences(old, now, ["AcroForm", "StructTreeRoot", "DSS"])) {
    const isFirstIntent = key === "OutputIntents" && before.array(old.get(key)).length === 0;
    if (isFirstIntent && isJavaSrgb(after, now.get(key), hashing))
      yield filling("sRGB was named as the output intent");
    else yield judgeEntry(comparison, key, old.get(key), now.get(key));
  }

  const [hadTree = null, hasTree = null] = [old.get("StructTreeRoot"), now.get("StructTreeRoot")];
  if (!comparison.same(hadTree, hasTree, "", Reach.structure)) {
    const kept = keepsStructure(comparison, hadTree, hasTree);
    yield kept ? incidental("annotations were tagged") : forbidden("the document's structure was altered");
  }

  const store = now.get("DSS");
  const rewritten = store instanceof PdfRef && after.offsetOf(store.num) >= before.source.size;
  if (rewritten || !comparison.same(old.get("DSS"), store)) {
    const added: Finding = { level: "validation-data", what: "validation data was added" };
    yield after.dict(store) ? added : forbidden("the validation data was removed");
  }
}
