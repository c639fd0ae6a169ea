import { asSource, type ByteSource, sliceSource } from "../../basics/bytes/source.ts";
import { reading, SealwrightError } from "../../basics/errors/error.ts";
import { enforceLimit, type Limits } from "../../basics/limits.ts";
import { INDEFINITE, malformed } from "../../encodings/der/header.ts";
import { type DerNode, Fields, parseDer } from "../../encodings/der/node.ts";
import { constructedTag, Tag } from "../../encodings/der/tags.ts";
import { readCount, readOid } from "../../encodings/der/values.ts";
import { atContentEnd, closeFrame, type Frame, frameAt, frameContent } from "./framing.ts";
import { ContentType } from "./oids.ts";
import { readSignerInfo, type SignerInfo } from "./signer-info.ts";

/** The encoded fields of a SignedData (RFC 5652 §5.1), ready to be written again. */
export interface SignedDataParts {
  readonly version: number;
  readonly digestAlgorithms: readonly Uint8Array[];
  /** The whole EncapsulatedContentInfo. */
  readonly encapsulated: ByteSource | Uint8Array;
  readonly certificates: readonly Uint8Array[];
  readonly crls: readonly Uint8Array[];
  readonly signers: readonly { readonly raw: Uint8Array }[];
}

export interface SignedData extends SignedDataParts {
  readonly contentType: string;
  /** Undefined when the signature is detached. */
  readonly content: ByteSource | undefined;
  /** The `certificates` and `crls` fields as they were sent. */
  readonly bags: readonly Uint8Array[];
  readonly signers: readonly SignerInfo[];
  /** The length of the ContentInfo, without any padding after it. */
  readonly length: number;
}

/** Reads one small element, and says where it ends. */
function elementAt(source: ByteSource, at: number, limits: Limits): { node: DerNode; end: number } {
  const frame = frameAt(source, at);
  const limit = frame.length === INDEFINITE ? source.size : frame.contentStart + frame.length;
  // An indefinite length hides the end, which is nearly always close: try a small window first.
  for (let window = frame.length === INDEFINITE ? 0x10000 : limit - at; ; window *= 16) {
    const stop = Math.min(at + window, limit);
    enforceLimit(limits, "bufferedBytes", stop - at, "A CMS structure");
    try {
      const node = parseDer(source.read(at, stop), limits);
      return { node, end: at + node.end };
    } catch (error) {
      if (stop === limit) throw error;
    }
  }
}

function readEncapsulated(source: ByteSource, start: number, limits: Limits) {
  const frame = frameAt(source, start, Tag.sequence);
  const type = elementAt(source, frame.contentStart, limits);
  let at = type.end;
  let content: ByteSource | undefined;
  if (!atContentEnd(source, frame, at)) {
    const wrapper = frameAt(source, at, constructedTag(0));
    const framed = frameContent(source, frameAt(source, wrapper.contentStart), limits);
    content = framed.content;
    at = closeFrame(source, wrapper, framed.end);
  }
  const end = closeFrame(source, frame, at);
  return { contentType: readOid(type.node), content, encapsulated: sliceSource(source, start, end), end };
}

function openContentInfo(source: ByteSource, limits: Limits): [body: Frame, wrapper: Frame, outer: Frame] {
  const outer = frameAt(source, 0, Tag.sequence);
  const type = elementAt(source, outer.contentStart, limits);
  const oid = type.node.tag === Tag.oid ? readOid(type.node) : undefined;
  if (oid !== ContentType.signedData) {
    throw new SealwrightError(
      "not_signed_data",
      `This is ${oid ? `CMS of type ${oid}` : "ASN.1 of another kind"}, not a signature. Pass the signature file.`,
      { oid },
    );
  }
  const wrapper = frameAt(source, type.end, constructedTag(0));
  return [frameAt(source, wrapper.contentStart, Tag.sequence), wrapper, outer];
}

function readSignedData(source: ByteSource, limits: Limits): SignedData {
  const frames = openContentInfo(source, limits);
  const version = elementAt(source, frames[0].contentStart, limits);
  const digests = elementAt(source, version.end, limits);
  const { end, contentType, content, encapsulated } = readEncapsulated(source, digests.end, limits);
  const rest: DerNode[] = [];
  let at = end;
  while (!atContentEnd(source, frames[0], at)) {
    if (rest.length === 3) throw malformed("there is a field too many");
    const element = elementAt(source, at, limits);
    rest.push(element.node);
    at = element.end;
  }
  const fields = new Fields(rest);
  const certificates = fields.optional(constructedTag(0));
  const crls = fields.optional(constructedTag(1));
  const signers = fields.next(Tag.set).children();
  fields.end();
  enforceLimit(limits, "signatures", signers.length, "The number of signers");
  const members = (list: DerNode | undefined) => list?.children().map(({ raw }) => raw) ?? [];
  return {
    contentType,
    content,
    encapsulated,
    version: readCount(version.node),
    digestAlgorithms: members(digests.node.expect(Tag.set)),
    certificates: members(certificates),
    crls: members(crls),
    bags: [certificates, crls].flatMap((bag) => (bag ? [bag.raw] : [])),
    signers: signers.map(readSignerInfo),
    length: frames.reduce((offset, frame) => closeFrame(source, frame, offset), at),
  };
}

export const readingCms = <T>(read: () => T): T => reading("cms_codec", "The CMS signature", read);

/** Parses a ContentInfo in DER or BER. Padding after it is ignored, and attached content is not read. */
export function parseSignedData(input: ByteSource | Uint8Array, limits: Limits): SignedData {
  return readingCms(() => readSignedData(asSource(input), limits));
}
