import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { cp, rename, rm } from "node:fs/promises";
import { resolve } from "node:path";
import type { Core } from "../../../../app/core.ts";
import type { Input } from "../../../../app/foundations/input.ts";
import {
  failing,
  inspectImage,
  joined,
  signEnvelope,
  signImage,
  verifyImage,
} from "../../../../app/use-cases/images/images.ts";
import type {
  OciSignOptions,
  OciVerification,
  OciVerifyOptions,
} from "../../../../app/use-cases/images/oci-api.ts";
import type { Inspection, InspectOptions } from "../../../../app/use-cases/inspect/inspect.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { describes, readManifest } from "../../../../domain/formats/oci/manifest.ts";
import { ARTIFACT_TYPE } from "../../../../domain/formats/oci/referrer.ts";
import { unwritable } from "../../../out/files/file-errors.ts";
import { readWholeFile } from "../../../out/files/file-source.ts";
import { writeAtomically } from "../../../out/files/write-atomically.ts";
import { isFolder, REFERRER_EXTENSION } from "./image-paths.ts";
import { type Image, Layout } from "./layout.ts";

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
    await rename(temporary, output);
  } catch (error) {
    throw unwritable(output, error);
  } finally {
    await rm(temporary, { recursive: true, force: true });
  }
}

async function signLayout(core: Core, input: string, output: string, options: OciSignOptions & Selection) {
  const layout = new Layout(core, input);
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
    signed.push({ image, envelope: (await signEnvelope(core, image.bytes, options)).envelope });
  await (inPlace
    ? layout.attach(signed)
    : intoCopy(input, output, (folder) => new Layout(core, folder).attach(signed)));
}

/** What is at the output, if it is this manifest's referrer: its envelopes must not be lost. */
function referrerAt(core: Core, path: string, manifest: Uint8Array): Uint8Array | undefined {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return undefined;
  const bytes = readWholeFile(path);
  try {
    const { subject, artifactType } = readManifest(bytes, core.limits);
    return artifactType === ARTIFACT_TYPE && subject && describes(subject, manifest, core.crypto)
      ? bytes
      : undefined;
  } catch {
    return undefined;
  }
}

export async function signImageFile(
  core: Core,
  input: string,
  output: string,
  options: OciSignOptions & Selection,
) {
  if (isFolder(input)) return signLayout(core, input, output, options);
  const manifest = readWholeFile(input);
  if (isSamePlace(input, output))
    throw new SealwrightError(
      "invalid_argument",
      "The referrer would replace its manifest. Choose another output.",
    );
  const referrer = options.referrer ?? referrerAt(core, output, manifest);
  await writeAtomically(output, (await signImage(core, manifest, { ...options, referrer })).envelope);
}

/** Either file names the other, when they lie side by side. */
function pairAt(core: Core, path: string, payload: Input | undefined) {
  const bytes = readWholeFile(path);
  const ifThere = (other: string) => (other !== path && existsSync(other) ? readWholeFile(other) : undefined);
  if (readManifest(bytes, core.limits).artifactType === ARTIFACT_TYPE) {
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
export async function verifyImageFile(
  core: Core,
  path: string,
  options: OciVerifyOptions & Selection,
): Promise<OciVerification> {
  if (!isFolder(path)) {
    const { manifest, referrers } = pairAt(core, path, options.payload);
    if (manifest !== undefined) return verifyImage(core, manifest, referrers, options);
    throw new SealwrightError(
      "payload_required",
      "This is a referrer. Pass the image's manifest (--payload FILE).",
    );
  }
  const layout = new Layout(core, path);
  const results: OciVerification[] = [];
  for (const image of await layout.images(options.tag)) {
    results.push(await verifyImage(core, image.bytes, referrersOf(image), options));
    await layout.checkBlobs(image, options.signal);
  }
  return {
    subject: results[0]?.subject as string,
    signatures: results.flatMap(({ signatures }) => signatures),
  };
}

export async function inspectImageFile(
  core: Core,
  path: string,
  options: InspectOptions & Selection,
): Promise<Inspection> {
  if (!isFolder(path)) {
    const { manifest, referrers } = pairAt(core, path, options.payload);
    return inspectImage(core, manifest, referrers, options);
  }
  const layout = new Layout(core, path);
  const parts: Inspection[] = [];
  for (const image of await layout.images(options.tag)) {
    const found = await inspectImage(core, image.bytes, referrersOf(image), options);
    const damage =
      found.signatures.length > 0 &&
      (await layout.checkBlobs(image, options.signal).catch((error: unknown) => error));
    const checked = damage ? failing(found, damage) : found;
    const signatures = checked.signatures.map((one) => ({ ...one, intact: one.intact && !damage }));
    parts.push({ ...checked, signatures });
  }
  return joined(parts);
}
