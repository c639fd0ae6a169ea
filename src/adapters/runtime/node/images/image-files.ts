import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { cp, rm } from "node:fs/promises";
import { resolve } from "node:path";
import type { Input } from "../../../../app/foundations/input.ts";
import type { TrustChecking } from "../../../../app/foundations/settings.ts";
import type { Call, CallOptions } from "../../../../app/use-cases/calls.ts";
import { checkedOptions } from "../../../../app/use-cases/checked-options.ts";
import type { WithPayload } from "../../../../app/use-cases/documents.ts";
import type { Inspection } from "../../../../app/use-cases/inspect/inspect.ts";
import { inspectDocument, nothingToExtract } from "../../../../app/use-cases/inspect/inspect-document.ts";
import type { InspectOptions } from "../../../../app/use-cases/inspect/options.ts";
import { INSPECT } from "../../../../app/use-cases/inspect/options.ts";
import { requireVerdict } from "../../../../app/use-cases/inspect/verdict.ts";
import type { Parts } from "../../../../app/use-cases/parts.ts";
import type { SignOptions } from "../../../../app/use-cases/sign/options.ts";
import { SIGN } from "../../../../app/use-cases/sign/options.ts";
import { signDocument } from "../../../../app/use-cases/sign/sign-document.ts";
import type { Verification, VerifyOptions } from "../../../../app/use-cases/verify/options.ts";
import { VERIFY } from "../../../../app/use-cases/verify/options.ts";
import { verifyDocument } from "../../../../app/use-cases/verify/verify-document.ts";
import { memorySource, readAll } from "../../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { REFERRER_EXTENSION } from "../../../../domain/formats/oci/description.ts";
import { oci } from "../../../../domain/formats/oci/format.ts";
import { describes, readManifest } from "../../../../domain/formats/oci/manifest.ts";
import type { Envelope } from "../../../../domain/formats/oci/referrer.ts";
import { ARTIFACT_TYPE, envelopesOf } from "../../../../domain/formats/oci/referrer.ts";
import { unwritable } from "../../../out/files/file-errors.ts";
import { readWholeFile } from "../../../out/files/file-source.ts";
import { renameWhenFree } from "../../../out/files/rename.ts";
import { writeAtomically } from "../../../out/files/write-atomically.ts";
import type { FileStorage } from "../file-storage.ts";
import { isFolder } from "./image-paths.ts";
import { type Image, Layout } from "./layout.ts";
import { failing, joined } from "./reports.ts";

type Needs = Parts<
  | TrustChecking
  | "isAllowlistImplied"
  | "warn"
  | "fonts"
  | "keyring"
  | "trust"
  | "policy"
  | "pins"
  | "jurisdictions"
  | "audit"
>;

type Signing = SignOptions & Selection & { readonly referrer?: Input | undefined };

interface Selection {
  /** In a layout, the one image to work on. */
  readonly tag?: unknown;
  /** With a referrer's file, the manifest. */
  readonly payload?: Input | undefined;
}

const isSamePlace = (a: string, b: string) => existsSync(b) && realpathSync(a) === realpathSync(b);

async function intoCopy(
  input: string,
  output: string,
  change: (folder: string) => Promise<void>,
): Promise<void> {
  const temporary = `${resolve(output)}.${randomBytes(6).toString("hex")}.tmp`;
  try {
    await cp(input, temporary, { recursive: true, dereference: true });
    await change(temporary);
    await renameWhenFree(temporary, output);
  } catch (error) {
    throw unwritable(output, error);
  } finally {
    await rm(temporary, { recursive: true, force: true });
  }
}

const referrerFor = async (parts: Needs, manifest: Uint8Array, options: Signing) =>
  readAll((await signDocument(parts, oci, manifest, options)).envelope);

/** Each referrer that has a signature of the kind asked for must pass, and there must be one. */
async function verifyImage(
  parts: Needs,
  payload: Input,
  referrers: readonly Uint8Array[],
  options: VerifyOptions & { readonly jurisdiction?: string },
) {
  const results: Verification[] = [];
  for (const referrer of referrers) {
    const { signatures } = await oci.parse(
      memorySource(referrer),
      { jurisdiction: options.jurisdiction },
      parts.formatContext,
    );
    if (signatures.length > 0)
      results.push(await verifyDocument(parts, oci, referrer, { ...options, payload }));
  }
  const [first] = results;
  if (first) return { subject: first.subject, signatures: results.flatMap(({ signatures }) => signatures) };
  const wanted = options.jurisdiction ? ` for jurisdiction ${options.jurisdiction}` : "";
  throw new SealwrightError(
    "no_signature",
    `The image has no signature${wanted}. Check that its referrer was copied with it.`,
  );
}

async function inspectImage(
  parts: Needs,
  payload: Input | undefined,
  referrers: readonly Uint8Array[],
  options: InspectOptions,
) {
  const found: Inspection[] = [];
  for (const referrer of referrers)
    found.push(await inspectDocument(parts, referrer, { ...options, format: "oci", payload }));
  return joined(found.filter(({ signatures }) => signatures.length > 0));
}

async function signLayout(parts: Needs, input: string, output: string, options: Signing) {
  const layout = new Layout(parts, input);
  const inPlace = isSamePlace(input, output);
  if (!inPlace && existsSync(output) && !(isFolder(output) && readdirSync(output).length === 0))
    throw new SealwrightError(
      "invalid_argument",
      `${output} already exists. Name a new folder, or sign the layout in place.`,
    );
  const images = await layout.images(options.tag);
  for (const image of images) await layout.checkBlobs(image, options.signal);
  const signed: Parameters<Layout["attach"]>[0][number][] = [];
  for (const image of images)
    signed.push({
      image,
      envelope: envelopesOf(
        readManifest(
          await referrerFor(parts, image.bytes, { ...options, referrer: undefined }),
          parts.limits,
        ),
      )[0] as Envelope,
    });
  await (inPlace
    ? layout.attach(signed)
    : intoCopy(input, output, (folder) => new Layout(parts, folder).attach(signed)));
}

/** What is at the output, if it is this manifest's referrer: its envelopes must not be lost. */
function referrerAt(
  parts: Parts<"crypto" | "limits">,
  path: string,
  manifest: Uint8Array,
): Uint8Array | undefined {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return undefined;
  const bytes = readWholeFile(path);
  try {
    const { subject, artifactType } = readManifest(bytes, parts.limits);
    return artifactType === ARTIFACT_TYPE && subject && describes(subject, manifest, parts.crypto)
      ? bytes
      : undefined;
  } catch {
    return undefined;
  }
}

async function signImageFile(parts: Needs, input: string, output: string, options: Signing) {
  if (isFolder(input)) return signLayout(parts, input, output, options);
  const manifest = readWholeFile(input);
  if (isSamePlace(input, output))
    throw new SealwrightError(
      "invalid_argument",
      "The referrer would replace its manifest. Choose another output.",
    );
  const referrer = options.referrer ?? referrerAt(parts, output, manifest);
  await writeAtomically(output, await referrerFor(parts, manifest, { ...options, referrer }));
}

/** Either file names the other, when they lie side by side. */
function pairAt(parts: Parts<"limits">, path: string, payload: Input | undefined) {
  const bytes = readWholeFile(path);
  const ifThere = (other: string) => (other !== path && existsSync(other) ? readWholeFile(other) : undefined);
  if (readManifest(bytes, parts.limits).artifactType === ARTIFACT_TYPE) {
    const beside = path.endsWith(REFERRER_EXTENSION) ? path.slice(0, -REFERRER_EXTENSION.length) : path;
    return { manifest: payload ?? ifThere(beside), referrers: [bytes] };
  }
  if (payload !== undefined)
    throw new SealwrightError(
      "invalid_argument",
      "Name the referrer as the file, and the manifest as its payload.",
    );
  const referrer = ifThere(path + REFERRER_EXTENSION);
  return { manifest: bytes, referrers: referrer ? [referrer] : [] };
}

const referrersOf = ({ referrers }: Image) => referrers.map(({ bytes }) => bytes);

/** In a layout, every image must pass. Its blobs are read only once its signatures have. */
async function verifyImageFile(
  parts: Needs,
  path: string,
  options: VerifyOptions & Selection,
): Promise<Verification> {
  if (!isFolder(path)) {
    const { manifest, referrers } = pairAt(parts, path, options.payload);
    if (manifest !== undefined) return verifyImage(parts, manifest, referrers, options);
    throw new SealwrightError(
      "payload_required",
      "This is a referrer. Pass the image's manifest as `payload`.",
    );
  }
  const layout = new Layout(parts, path);
  const results: Verification[] = [];
  for (const image of await layout.images(options.tag)) {
    results.push(await verifyImage(parts, image.bytes, referrersOf(image), options));
    await layout.checkBlobs(image, options.signal);
  }
  return {
    subject: results[0]?.subject as string,
    signatures: results.flatMap(({ signatures }) => signatures),
  };
}

async function inspectImageFile(
  parts: Needs,
  path: string,
  options: InspectOptions & Selection,
): Promise<Inspection> {
  if (!isFolder(path)) {
    const { manifest, referrers } = pairAt(parts, path, options.payload);
    return inspectImage(parts, manifest, referrers, options);
  }
  const layout = new Layout(parts, path);
  const reports: Inspection[] = [];
  for (const image of await layout.images(options.tag)) {
    const found = await inspectImage(parts, image.bytes, referrersOf(image), options);
    const damage =
      found.signatures.length > 0 &&
      (await layout.checkBlobs(image, options.signal).catch((error: unknown) => error));
    const checked = damage ? failing(found, damage) : found;
    const signatures = checked.signatures.map((one) => ({ ...one, intact: one.intact && !damage }));
    reports.push({ ...checked, signatures });
  }
  return joined(reports);
}

/** Once for the whole layout, and not again for each image. What this path has no use for is said too. */
function forPath<Options extends CallOptions & Selection & WithPayload>(
  parts: Needs,
  call: Call,
  path: string,
  given: Options,
) {
  const options = checkedOptions(parts, call, oci, given);
  const isLayout = isFolder(path);
  for (const name of isLayout ? (["payload", "referrer"] as const) : (["tag"] as const)) {
    if (options[name] === undefined) continue;
    (options.onWarning ?? parts.warn)(
      `\`${name}\` does not apply to ${isLayout ? "a layout" : "a single manifest"}, and has no effect.`,
    );
  }
  return options;
}

export const imageFiles = (parts: Needs): FileStorage => ({
  async sign(input, output, options) {
    await signImageFile(parts, input, output, forPath(parts, SIGN, input, options));
    return { format: "oci" };
  },
  verify: (input, options) => verifyImageFile(parts, input, forPath(parts, VERIFY, input, options)),
  async inspect(input, given) {
    const { require: required, extract, ...options } = forPath(parts, INSPECT, input, given);
    if (extract) throw nothingToExtract();
    const report = await inspectImageFile(parts, input, options);
    requireVerdict(report, required);
    return report;
  },
});
