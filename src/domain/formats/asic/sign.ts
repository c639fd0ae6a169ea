import { utf8 } from "../../basics/bytes/bytes.ts";
import { toBase64 } from "../../basics/bytes/encodings.ts";
import { asSource, type ByteSource, memorySource } from "../../basics/bytes/source.ts";
import type { FormatContext } from "../../basics/context.ts";
import { digestOf, type Hashing, type HashName } from "../../basics/hashes.ts";
import { cades } from "../cades/format.ts";
import type { PrepareContext, Prepared } from "../common/format.ts";
import { signatureOverFiles, withSignature } from "../xades/contained.ts";
import { tag } from "../xades/markup.ts";
import { Container, FILE_LIST } from "./container.ts";
import { isListFixed } from "./contents.ts";
import { createContainer } from "./create.ts";
import type { Kind } from "./description.ts";
import { ASIC, DECLARATION, uriOf, writeFileList, writeManifest } from "./manifests.ts";
import type { AsicSignOptions } from "./options.ts";
import { type FileToSign, padded, planSigning, type SigningPlan } from "./signing-plan.ts";

export type State = {
  signatureFile: string;
  /** Of a single file that gets a new container. */
  fileName?: string;
  /** XAdES: the markup before and after the value. */
  head?: string;
  tail?: string;
  /** CAdES: the state of that format. */
  signer?: Uint8Array;
  mode?: string;
  /** ASiC-E: the list of files that goes with the signature. */
  listName?: string;
  list?: Uint8Array;
  /** Whether nothing is over the container's own list of files yet, so that it can be replaced. */
  isFirst: boolean;
};

type Part = Prepared<Omit<State, "signatureFile" | "isFirst">>;

export async function withDigests(files: readonly FileToSign[], hash: HashName, hashing: Hashing) {
  const digested = [];
  for (const file of files) digested.push({ ...file, digest: await digestOf(hashing, hash, file.content) });
  return digested;
}

export const freeManifestName = (container: Container | undefined): string => {
  const nameAt = (number: number) => `META-INF/ASiCManifest${padded(number)}.xml`;
  return container?.freeName(nameAt) ?? nameAt(1);
};

async function prepareXades(
  plan: SigningPlan,
  claims: AsicSignOptions,
  context: PrepareContext,
): Promise<Part> {
  const files = await withDigests(plan.files, context.algorithm.scheme.hash, context.hashing);
  const references = files.map(({ name, mimeType, digest }) => ({ uri: uriOf(name), mimeType, digest }));
  const { signedInfo, head, middle, tail } = signatureOverFiles(references, claims, context);
  const hasList = plan.contents && isListFixed(plan.contents) && plan.contents.container.named(FILE_LIST);
  const list = plan.kind === "e" && !hasList && { listName: FILE_LIST, list: writeFileList(files) };
  return { signingInput: signedInfo, encodingContext: "jose", state: { head, tail: middle + tail, ...list } };
}

async function prepareCades(
  plan: SigningPlan,
  claims: AsicSignOptions,
  context: PrepareContext,
): Promise<Part> {
  const container = plan.contents?.container;
  if (plan.kind === "s") {
    const payload = (plan.files[0] as FileToSign).content;
    const earlier = container?.named(plan.signatureFile);
    return container && earlier
      ? cades.prepare(container.contentOf(earlier), { ...claims, cosign: true, payload }, context)
      : cades.prepare(payload, claims, context);
  }
  const { hash } = context.algorithm.scheme;
  const seal = { name: plan.signatureFile, mimeType: "application/pkcs7-signature" };
  const list = writeManifest(seal, hash, await withDigests(plan.files, hash, context.hashing));
  const prepared = await cades.prepare(memorySource(list), claims, context);
  return { ...prepared, state: { ...prepared.state, listName: freeManifestName(container), list } };
}

export async function prepare(
  kind: Kind,
  document: ByteSource,
  options: AsicSignOptions,
  context: PrepareContext,
): Promise<Prepared<State>> {
  const plan = await planSigning(kind, document, options, context);
  const { policy, role, commitment, description } = options;
  const claims = { policy, role, commitment, description };
  const part = await (plan.format === "xades" ? prepareXades : prepareCades)(plan, claims, context);
  const isFirst = !(plan.contents && isListFixed(plan.contents));
  const single = plan.contents ? undefined : plan.files[0];
  return {
    ...part,
    isCosigned: Boolean(plan.contents?.seals.length),
    state: {
      ...part.state,
      signatureFile: plan.signatureFile,
      isFirst,
      ...(single && { fileName: single.name }),
    },
  };
}

async function signatureFile(container: Container, state: State, value: Uint8Array) {
  const { context } = container;
  const { head, tail, signer, mode = "" } = state;
  const entry = container.named(state.signatureFile);
  const earlier = entry && container.contentOf(entry);
  if (signer) return cades.assemble(earlier ?? asSource(value), { signer, mode }, value, context);
  const markup = head + toBase64(value) + tail;
  if (earlier) return withSignature(earlier, markup, context);
  return utf8(DECLARATION + tag("asic:XAdESSignatures", { "xmlns:asic": ASIC }, markup));
}

export async function assemble(
  kind: Kind,
  document: ByteSource,
  state: State,
  value: Uint8Array,
  context: FormatContext,
): Promise<ByteSource> {
  const { fileName, listName, list, isFirst } = state;
  const source =
    fileName === undefined ? document : await createContainer(kind, [[fileName, document]], context.limits);
  const container = new Container(source, context);
  const changes = new Map<string, ByteSource | Uint8Array | undefined>();
  if (listName) {
    if (isFirst) changes.set(FILE_LIST, undefined);
    changes.set(listName, list);
  }
  return container.with(changes.set(state.signatureFile, await signatureFile(container, state, value)));
}
