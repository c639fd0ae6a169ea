import { openParts } from "../../../app/api/open.ts";
import { sealwrightOf } from "../../../app/api/sealwright.ts";
import type { InspectedSignature } from "../../../app/use-cases/inspect/inspect.ts";
import { hasCode, messageOf } from "../../../domain/basics/errors/error.ts";
import { once } from "../../../domain/basics/once.ts";
import { STRONG_ALGORITHMS } from "../../../domain/pki/algorithms/registry.ts";
import { portablePlatform } from "../../runtime/portable/platform.ts";
import { type Wording, wordFile } from "./verdict.ts";

export interface Examination {
  readonly file: File;
  /** What a detached signature was checked against. */
  readonly payload?: File | undefined;
  readonly verdict: Wording;
  readonly signatures: readonly InspectedSignature[];
  /** What the person can still supply. */
  readonly wants?: "payload" | "password" | undefined;
}

const opened = once(async () =>
  sealwrightOf(await openParts({ allowedAlgs: STRONG_ALGORITHMS }, portablePlatform({}), {})),
);

const bytesOf = async (file: File) => new Uint8Array(await file.arrayBuffer());

const needsPayload = (signatures: readonly InspectedSignature[]) =>
  signatures.some(({ problem }) => problem?.code === "payload_required");

function failure(file: File, error: unknown): Examination {
  const told = (title: string, text: string) => ({
    file,
    signatures: [],
    verdict: { tone: "warning", title, text } as const,
  });
  if (hasCode(error, "pdf_password_required"))
    return {
      ...told("Password needed", "This PDF is encrypted. The password stays in this browser too."),
      wants: "password",
    };
  if (hasCode(error, "pdf_password_incorrect"))
    return { ...told("Wrong password", "That password does not open this PDF."), wants: "password" };
  if (hasCode(error, "cms_codec", "not_signed_data", "malformed_der"))
    return told("No signature found", "This is not a signed PDF, XML, CMS or JWS file, or it is damaged.");
  return told("Could not be read", messageOf(error));
}

/** `payload` counts only for a signature that needs one. */
export async function examine(
  file: File,
  { payload, password }: { payload?: File; password?: string } = {},
): Promise<Examination> {
  try {
    if (!isSecureContext)
      throw new Error("Browsers check signatures only on pages that come over HTTPS or from localhost.");
    const [sw, bytes] = [await opened(), await bytesOf(file)];
    const alone = await sw.inspect(bytes, { password });
    const wants = needsPayload(alone.signatures) ? "payload" : undefined;
    if (!wants || !payload) return { file, signatures: alone.signatures, verdict: wordFile(alone), wants };
    const paired = await sw.inspect(bytes, { password, payload: await bytesOf(payload) });
    return { file, payload, signatures: paired.signatures, verdict: wordFile(paired), wants };
  } catch (error) {
    return failure(file, error);
  }
}

/** Two files are a detached signature and its payload, in either order. */
export async function examinePair(one: File, other: File): Promise<Examination | undefined> {
  const [small, large] = one.size <= other.size ? [one, other] : [other, one];
  for (const [file, payload] of [
    [small, large],
    [large, small],
  ] as const) {
    const found = await examine(file, { payload });
    if (found.payload) return found;
  }
  return undefined;
}
