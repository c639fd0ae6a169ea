// The two lists of files: ASiCManifest, which binds them by digest, and OpenDocument's, which only names them.

import { utf8 } from "../../basics/bytes/bytes.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { HashName } from "../../basics/hashes.ts";
import type { Limits } from "../../basics/limits.ts";
import { refuseExternalDtd } from "../../encodings/xml/dtd.ts";
import { readXml, type XmlElement } from "../../encodings/xml/element.ts";
import { digestMarkup, tag } from "../xades/markup.ts";
import { DS } from "../xades/uris.ts";
import { containerType } from "./description.ts";

export const ASIC = "http://uri.etsi.org/02918/v1.2.1#";
const OPEN_DOCUMENT = "urn:oasis:names:tc:opendocument:xmlns:manifest:1.0";
export const DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="no"?>\n';

export interface ListedFile {
  readonly uri: string;
  readonly mimeType: string | undefined;
  readonly digestUri: string;
  readonly digest: Uint8Array;
}

export interface Manifest {
  /** The signature or timestamp that is over the manifest. */
  readonly sealUri: string;
  readonly files: readonly ListedFile[];
}

export interface TypedFile {
  readonly name: string;
  readonly mimeType: string | undefined;
}

/** RFC 3986 §2. A "+" is encoded too, since some readers take it for a space. */
export const uriOf = (name: string): string =>
  encodeURIComponent(name)
    .replaceAll("%2F", "/")
    .replace(/[!'()*]/g, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`);

const malformed = (reason: string) =>
  new SealwrightError("malformed_asic", `An ASiCManifest ${reason}. Ask the signer for the original.`);

function listedFile(element: XmlElement): ListedFile {
  const uri = element.attribute("URI");
  const digestUri = element.child("DigestMethod", DS)?.attribute("Algorithm");
  const digest = element.child("DigestValue", DS)?.bytes;
  if (!uri || !digestUri || !digest) throw malformed("lists a file without its name or digest");
  return { uri, mimeType: element.attribute("MimeType"), digestUri, digest };
}

/** EN 319 162-1 §A.4. */
export function readManifest(bytes: Uint8Array, limits: Limits): Manifest {
  const root = readXml(bytes, limits);
  refuseExternalDtd(root.document);
  const [seal, second] = root.children("SigReference");
  const sealUri = seal?.attribute("URI");
  if (!root.is("ASiCManifest") || !sealUri || second) throw malformed("does not name one signature");
  return { sealUri, files: root.children("DataObjectReference").map(listedFile) };
}

export function writeManifest(
  seal: TypedFile,
  hash: HashName,
  files: readonly (TypedFile & { readonly digest: Uint8Array; readonly isRoot?: boolean })[],
): Uint8Array {
  const named = ({ name, mimeType }: TypedFile) => ({ URI: uriOf(name), MimeType: mimeType });
  const listed = files.map((file) =>
    tag(
      "asic:DataObjectReference",
      { ...named(file), Rootfile: file.isRoot ? "true" : undefined },
      digestMarkup(hash, file.digest),
    ),
  );
  const namespaces = { "xmlns:asic": ASIC, "xmlns:ds": DS };
  return utf8(
    DECLARATION +
      tag("asic:ASiCManifest", namespaces, tag("asic:SigReference", named(seal)), listed.join("")),
  );
}

/** The media type of each name. */
export function readFileList(bytes: Uint8Array, limits: Limits): Map<string | undefined, string | undefined> {
  const entries = readXml(bytes, limits).children("file-entry", OPEN_DOCUMENT);
  return new Map(
    entries.map((one) => [
      one.attribute("full-path", OPEN_DOCUMENT),
      one.attribute("media-type", OPEN_DOCUMENT),
    ]),
  );
}

export function writeFileList(files: readonly TypedFile[]): Uint8Array {
  const entries = [{ name: "/", mimeType: containerType("e") }, ...files].map(({ name, mimeType }) =>
    tag("manifest:file-entry", { "manifest:full-path": name, "manifest:media-type": mimeType }),
  );
  const attributes = { "xmlns:manifest": OPEN_DOCUMENT, "manifest:version": "1.2" };
  return utf8(DECLARATION + tag("manifest:manifest", attributes, entries.join("")));
}
