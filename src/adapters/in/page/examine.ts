import { openParts } from "../../../app/api/open.ts";
import { sealwrightOf } from "../../../app/api/sealwright.ts";
import type {
  InspectedFile,
  InspectedSignature,
  Inspection,
} from "../../../app/use-cases/inspect/inspect.ts";
import { hasCode, messageOf } from "../../../domain/basics/errors/error.ts";
import { once } from "../../../domain/basics/once.ts";
import { isMisnamedContainer } from "../../../domain/formats/signed-format.ts";
import { STRONG_ALGORITHMS } from "../../../domain/pki/algorithms/registry.ts";
import { portablePlatform } from "../../runtime/portable/platform.ts";
import { type Wording, wordFile } from "./verdict.ts";

export interface Examination {
  readonly file: File;
  /** What a detached signature was checked against. */
  readonly payload?: File | undefined;
  readonly verdict: Wording;
  readonly report?: Inspection | undefined;
  /** What the person can still supply. */
  readonly wants?: "payload" | "password" | undefined;
}

const opened = once(async () =>
  sealwrightOf(await openParts({ allowedAlgs: STRONG_ALGORITHMS }, portablePlatform({}), {})),
);

const needsPayload = (signatures: readonly InspectedSignature[]) =>
  signatures.some(({ problem }) => problem?.code === "payload_required");

function failure(file: File, error: unknown): Examination {
  const told = (title: string, text: string) => ({
    file,
    verdict: { tone: "warning", title, text } as const,
  });
  if (hasCode(error, "pdf_password_required"))
    return {
      ...told("Password needed", "This PDF is encrypted. The password stays in this browser too."),
      wants: "password",
    };
  if (hasCode(error, "pdf_password_incorrect"))
    return { ...told("Wrong password", "That password does not open this PDF."), wants: "password" };
  if (hasCode(error, "unsupported_format"))
    return told(
      "Cannot be checked here",
      `${error.message.split(", which ")[0]}. Check it with software for that format.`,
    );
  if (hasCode(error, "ambiguous_zip"))
    return { file, verdict: { tone: "bad", title: "Not safe to open", text: error.message } };
  if (hasCode(error, "cms_codec", "not_signed_data", "malformed_der"))
    return told(
      "No signature found",
      "This is not a signed PDF, XML, CMS, JWS or ASiC file, or it is damaged.",
    );
  return told("Could not be read", messageOf(error));
}

/** The roots and CRLs that the person has given. */
export interface Roots {
  readonly ca: readonly Uint8Array[];
  readonly crl: readonly Uint8Array[];
}

/** A file to check, with what the person has supplied for it. */
export interface Given {
  readonly file: File;
  /** It counts only for a signature that needs one. */
  readonly payload?: File | undefined;
  readonly password?: string | undefined;
}

/** A container's files, checked again, since the file on the disk may have changed. */
export async function signedFiles(file: File): Promise<readonly InspectedFile[]> {
  return (await (await opened()).inspect(file, { extract: true, onWarning() {} })).files ?? [];
}

export async function examine({ file, payload, password }: Given, roots?: Roots): Promise<Examination> {
  try {
    if (!isSecureContext)
      throw new Error("Browsers check signatures only on pages that come over HTTPS or from localhost.");
    const sw = await opened();
    const warnings = new Set<string>();
    const options = { password, ...roots, onWarning: (message: string) => void warnings.add(message) };
    const alone = await sw.inspect(file, options);
    if (isMisnamedContainer(file.name, alone.format))
      throw new Error(
        "This is an ASiC container under another name, which could show unsigned content. Rename it to .asice.",
      );
    const wants = needsPayload(alone.signatures) ? "payload" : undefined;
    const used = wants && payload;
    const report = used ? await sw.inspect(file, { ...options, payload }) : alone;
    const verdict = wordFile(report, roots !== undefined);
    return {
      file,
      payload: used,
      report,
      verdict: { ...verdict, text: [verdict.text, ...warnings].join(" ") },
      wants,
    };
  } catch (error) {
    return failure(file, error);
  }
}

/** Pairs each detached signature with the file that bears its name, or of two files, with the other. */
export async function paired(files: readonly File[]): Promise<Given[]> {
  const payloads = new Map<File, File>();
  for (const file of files.toSorted((a, b) => a.size - b.size)) {
    const name = file.name.replace(/\.(?:p7s|jws|sig|xades\.xml)$/i, "");
    const payload = files.find((other) => other !== file && (files.length === 2 || other.name === name));
    if (payload && !payloads.has(payload) && (await examine({ file })).wants === "payload")
      payloads.set(file, payload);
  }
  const used = new Set(payloads.values());
  return files
    .filter((file) => payloads.has(file) || !used.has(file))
    .map((file) => ({ file, payload: payloads.get(file) }));
}
