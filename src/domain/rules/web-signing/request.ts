import { utf8 } from "../../basics/bytes/bytes.ts";
import { type Endpoint, readEndpoint, readHeaders, readMethod } from "./endpoint.ts";
import { Field } from "./field.ts";
import { type DataType, type Metadata, type OutputType, PROTOCOL_VERSION, Refusal } from "./protocol.ts";

export interface XmlLocation {
  readonly xpath: string;
  readonly idAttribute: string | undefined;
}

/** One object, whether it came alone or in a group, with its addresses filled in. */
export interface Item {
  readonly id: string;
  readonly dataType: DataType;
  /** The text itself, or where to fetch it. */
  readonly content: string | Endpoint;
  readonly output: OutputType;
  readonly label: string | undefined;
  readonly xml: XmlLocation | undefined;
  readonly upload: Endpoint;
  readonly onSuccess: Endpoint;
  readonly onError: Endpoint;
  readonly progress: Endpoint | undefined;
}

export interface Batch {
  readonly requestId: string;
  readonly correlationId: string | undefined;
  readonly appId: string;
  /** Absent when the person is to choose. */
  readonly certId: string | undefined;
  readonly certLabel: string | undefined;
  readonly metadata: Metadata;
  readonly items: readonly Item[];
}

const DATA_TYPES: readonly DataType[] = ["text", "xml", "json", "pdf", "binary"];
const OUTPUT_TYPES: readonly OutputType[] = ["string", "pdf", "xml", "binary"];
const MAX_INLINE_BYTES = 1024 * 1024;

function readDataType(field: Field): DataType {
  const dataType = DATA_TYPES.find((one) => one === field.text());
  if (dataType) return dataType;
  throw new Refusal("UNSUPPORTED_TYPE", field.wrong(`must be one of ${DATA_TYPES.join(", ")}`).message);
}

/** §6.3 and §6.4. */
function readFormatOptions(owner: Field, dataType: DataType): Pick<Item, "label" | "xml"> {
  const [pdf, xml] = [owner.at("pdfOptions"), owner.at("xmlOptions")];
  if (dataType !== "pdf") pdf.forbid('unless dataType is "pdf"');
  if (dataType !== "xml") xml.forbid('unless dataType is "xml"');
  return {
    label: dataType === "pdf" ? pdf.at("label").filled() : undefined,
    xml:
      dataType === "xml"
        ? { xpath: xml.at("xpath").filled(), idAttribute: xml.at("idAttribute").given?.text() || undefined }
        : undefined,
  };
}

function readOutput(field: Field, dataType: DataType): OutputType {
  const output = field.oneOf(OUTPUT_TYPES);
  if ((output === "pdf" || output === "xml") && output !== dataType)
    throw field.wrong(`can be "${output}" only when dataType is too`);
  return output;
}

/** What an object and a group have in common (§8). Returns the maker of their items. */
function readHandling(owner: Field, dataType: DataType): (id: Field, content: Item["content"]) => Item {
  const options = readFormatOptions(owner, dataType);
  const [upload, callbacks] = [owner.at("upload"), owner.at("callbacks")];
  const uploadTo = readEndpoint(upload.at("uploadUrl"), {
    method: readMethod(upload.at("httpMethod"), ["POST", "PUT", "PATCH"]),
    headers: readHeaders(upload.at("headers")),
    perObject: true,
  });
  const output = readOutput(upload.at("signedContentType"), dataType);
  const post = { method: "POST", headers: readHeaders(callbacks.at("headers")), perObject: false };
  const onSuccess = readEndpoint(callbacks.at("onSuccess"), post);
  const onError = readEndpoint(callbacks.at("onError"), post);
  const progress = callbacks.at("progress").given && readEndpoint(callbacks.at("progress"), post);
  return (id, content) => ({
    id: id.name(1024),
    dataType,
    content,
    output,
    ...options,
    upload: uploadTo(id),
    onSuccess: onSuccess(id),
    onError: onError(id),
    progress: progress?.(id),
  });
}

/** §4.2. */
function isInline(mode: Field, dataType: DataType): boolean {
  const inline = mode.oneOf(["inline", "remote"]) === "inline";
  if (inline && (dataType === "pdf" || dataType === "binary"))
    throw mode.wrong(`must be "remote" for ${dataType} content`);
  return inline;
}

/** The text is under `content` in an object (§5.2), and under `value` in a group (§7.4). */
function readInline(content: Field, key: "content" | "value"): string {
  content.at("encoding").oneOf(["utf8"]);
  const text = content.at(key).text();
  if (text.length * 3 >= MAX_INLINE_BYTES && utf8(text).length >= MAX_INLINE_BYTES)
    throw content.at(key).wrong('must be under 1 MB: use mode "remote"');
  return text;
}

function readObject(object: Field): Item {
  const dataType = readDataType(object.at("dataType"));
  const [id, content] = [object.at("id"), object.at("content")];
  const inline = isInline(content.at("mode"), dataType);
  const item = readHandling(object, dataType);
  if (inline) return item(id, readInline(content, "content"));
  const download = readEndpoint(content.at("downloadUrl"), {
    method: readMethod(content.at("httpMethod"), ["GET", "POST"]),
    headers: readHeaders(content.at("headers")),
    perObject: false,
  });
  return item(id, download(id));
}

function readGroup(group: Field): Item[] {
  const dataType = readDataType(group.at("dataType"));
  const inline = isInline(group.at("mode"), dataType);
  const item = readHandling(group, dataType);
  const objects = group.at("objects").list();
  if (inline)
    return objects.map((object) => item(object.at("id"), readInline(object.at("content"), "value")));
  const headers = readHeaders(group.at("downloadHeaders"));
  const download = readEndpoint(group.at("downloadUrl"), { method: "GET", headers, perObject: true });
  return objects.map((object) => {
    object.at("content").forbid("in a remote group");
    return item(object.at("id"), download(object.at("id")));
  });
}

/** §7.5. The count is checked before any object is read. */
function readItems(request: Field, maxObjects: number): Item[] {
  const [objects, groups] = [request.at("objects").given, request.at("objectGroups").given];
  if (!objects === !groups) throw request.wrong("must have either objects or objectGroups, and not both");
  const enforce = (count: number) => {
    if (count <= maxObjects) return;
    const remedy = "send it in parts, or raise limits.webObjects in the host's config";
    throw request.wrong(`has more than ${maxObjects} objects (limit_exceeded): ${remedy}`);
  };
  enforce((objects ?? groups)?.length ?? 0);
  const entries = (objects ?? groups)?.list() ?? [];
  if (groups) enforce(entries.reduce((sum, entry) => sum + entry.at("objects").length, 0));
  const items = groups ? entries.flatMap(readGroup) : entries.map(readObject);
  if (new Set(items.map(({ id }) => id)).size < items.length)
    throw request.wrong("has two objects with the same id");
  return items;
}

/** Checks a whole request (§9), or throws a {@link Refusal}. Unknown fields are left for later minor versions. */
export function readRequest(value: unknown, maxObjects: number): Batch {
  const request = new Field(value);
  if (request.at("protocolVersion").text() !== PROTOCOL_VERSION)
    throw new Refusal("UNSUPPORTED_VERSION", `protocolVersion must be "${PROTOCOL_VERSION}".`);
  const cert = request.at("cert").given;
  return {
    requestId: request.at("requestId").name(128),
    correlationId: request.at("correlationId").given?.text(),
    appId: request.at("appId").name(256),
    certId: cert?.at("certId").given?.filled(),
    certLabel: cert?.at("label").given?.text(),
    metadata: request.at("metadata").record(),
    items: readItems(request, maxObjects),
  };
}
