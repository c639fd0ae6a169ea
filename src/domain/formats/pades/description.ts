import {
  BYTES,
  deferred,
  FLAG,
  group,
  oneOf,
  type TableOf,
  TEXT,
  whole,
} from "../../basics/options/table.ts";
import type { FormatDescription } from "../common/description.ts";
import { kindOf } from "../common/detect.ts";
import { CLAIMS } from "../common/options.ts";
import type { PdfAppearance, PdfFieldLock, PdfPlace, PdfReadOptions, PdfSignOptions } from "./options.ts";
import { PLACEHOLDER_RANGE } from "./options.ts";

function lockFromText(text: string): PdfFieldLock {
  if (text === "all") return { action: "all" };
  const [, except, names = ""] = /^(except:)?(.*)$/s.exec(text) ?? [];
  return { action: except ? "exclude" : "include", fields: names.split(",") };
}

const PAIR = { kind: "list", of: { kind: "number" }, length: 2 } as const;

export const PLACE: TableOf<PdfPlace> = {
  page: {
    type: whole(-1_000_000, 1_000_000),
    flag: "--page <number>",
    summary: "its page, from 1; -1 is the last (default: 1)",
  },
  box: {
    type: { kind: "list", of: { kind: "number" }, length: 4 },
    flag: "--box <x,y,w,h>",
    summary: "its x, y, width and height, in points from the page's lower left corner",
    details:
      "That is the page as a viewer shows it, after cropping and rotation. Default: 200 × 56 at the lower right, beside any annotations already there.",
  },
  atText: {
    type: TEXT,
    flag: "--at-text <text>",
    summary: "in place of a box: put it to the right of this text",
  },
  occurrence: {
    type: whole(-1_000_000, 1_000_000),
    flag: "--occurrence <number>",
    summary: "which occurrence of that text, from 1; -1 is the last",
  },
  offset: { type: PAIR, flag: "--offset <x,y>", summary: "move it from there, right and up, in points" },
  size: { type: PAIR, flag: "--size <w,h>", summary: "its width and height, where there is no box" },
};

const APPEARANCE = group<PdfAppearance>({
  ...PLACE,
  label: {
    type: TEXT,
    summary: "its text, wrapped and shrunk to fit",
    details: 'Default: the signer, the time, and any reason and location. `""` leaves only the image.',
  },
  image: {
    type: BYTES,
    flag: "--image <file>",
    summary: "a PNG or JPEG to show in it",
    details: "A JPEG's Exif orientation is followed.",
  },
  font: {
    type: { kind: "either", of: [BYTES, { kind: "list", of: BYTES }] },
    flag: "--font <file>",
    service: false,
    summary: "a TrueType or OpenType font for other scripts",
    details: "It may be a list. Of a collection, the first font.",
  },
  fontSize: {
    type: { kind: "number", least: 3, most: 200 },
    flag: "--font-size <points>",
    summary: "the size of its text (default: as large as fits)",
  },
  color: {
    type: TEXT,
    flag: "--color <hex>",
    mistakenFor: ["colour", "textColor"],
    summary: "the colour of its text, like #1a4d8c",
  },
  background: {
    type: TEXT,
    flag: "--background <hex>",
    mistakenFor: ["backgroundColor"],
    summary: "the colour of its ground, or none",
  },
  border: {
    type: TEXT,
    flag: "--border <hex>",
    mistakenFor: ["borderColor"],
    summary: "the colour of its border, or none",
  },
  imagePosition: {
    type: oneOf("left", "right", "top", "background"),
    flag: "--image-position <side>",
    summary: "where the image goes",
  },
  timeZone: {
    type: TEXT,
    flag: "--time-zone <name>",
    summary: "the zone of the time that it shows (default: UTC)",
  },
  locale: { type: TEXT, flag: "--locale <tag>", summary: "how that time is written, like de-DE" },
});

const LOCK = group<PdfFieldLock>({
  action: {
    type: oneOf("all", "include", "exclude"),
    required: true,
    summary: "whether all fields are locked, those named, or the others",
  },
  fields: {
    type: { kind: "list", of: TEXT },
    summary: "fully qualified names; a group's name stands for all its fields",
  },
});

export const LOCK_OPTION = {
  type: LOCK,
  flag: "--lock <fields>",
  fromText: lockFromText,
  summary: "the fields that may no longer change: all, NAME,NAME or except:NAME,NAME",
};

export const PASSWORD = { type: TEXT, summary: "the user or owner password of an encrypted file" };

const signOptions: TableOf<Omit<PdfSignOptions, "policy"> & { packaging: unknown }> = {
  label: {
    type: TEXT,
    flag: "--label <text>",
    fromText: (text) => text.replaceAll("\\n", "\n"),
    summary: "show a visible signature with this label",
    details: "Short for `appearance: { label }`. In the flag, `\\n` is a line break.",
  },
  appearance: { type: APPEARANCE, summary: "a visible signature" },
  reason: { type: TEXT, flag: "--reason <text>", summary: "why it is signed" },
  location: { type: TEXT, flag: "--location <text>", summary: "where it is signed" },
  contactInfo: { type: TEXT, flag: "--contact <text>", summary: "how to reach the signer" },
  name: { type: TEXT, flag: "--name <text>", summary: "the signer's name, in place of the certificate's" },
  field: {
    type: TEXT,
    flag: "--field <name>",
    mistakenFor: ["fieldName"],
    summary: "an empty signature field to sign into, or the name of a new one",
    details: "A nested field is found by the last part of its name. Default: a new `SignatureN`.",
  },
  certify: {
    type: whole(1, 3),
    flag: "--certify <level>",
    summary: "certify, allowing: 1 no changes; 2 form filling and signing; 3 annotations too",
    details: "Only as the first signature.",
  },
  lock: LOCK_OPTION,
  password: PASSWORD,
  ...CLAIMS,
  subFilter: {
    type: oneOf("ETSI.CAdES.detached", "PBAD.PAdES", "adbe.pkcs7.detached"),
    flag: "--sub-filter <name>",
    summary: "the kind of signature (default: ETSI.CAdES.detached); ICP-Brasil's is PBAD.PAdES",
  },
  placeholderSize: {
    type: deferred(whole(...PLACEHOLDER_RANGE)),
    flag: "--placeholder-size <bytes>",
    summary: "room for the signature",
    details: "By default it follows the chain, with 16 KiB more for a timestamp.",
  },
  packaging: {
    type: oneOf("enveloped"),
    flag: "--packaging <packaging>",
    summary: "where the content goes",
    details: "A PDF always holds its own signatures.",
  },
};

const verifyOptions: TableOf<Omit<PdfReadOptions, "password" | "payload">> = {
  allowChanges: {
    type: oneOf("none", "validation-data", "form-filling", "annotations"),
    flag: "--allow-changes <level>",
    summary: "the most that later revisions may change",
    details: "It never widens a certification or a lock.",
  },
  allowUnsignedChanges: {
    type: FLAG,
    flag: "--allow-unsigned-changes",
    summary: "accept permitted changes even when no later signature covers them",
    details: "Such as a certified form that was filled in but not signed.",
  },
};

const isPdf: FormatDescription["signs"] = (document) => kindOf(document) === "pdf";

export const PADES: FormatDescription = {
  name: "pades",
  shortName: "pdf",
  signOptions,
  readOptions: { password: PASSWORD },
  verifyOptions,
  isExtendable: true,
  appends: true,
  timestampsUnsigned: true,
  mediaTypes: ["application/pdf"],
  title: () => "PAdES",
  signs: isPdf,
  reads: isPdf,
};
