// The XML declaration is not signed, and decides what other parsers read.
import { expect, it } from "vitest";
import { testInstance } from "../support/keys.ts";
import { outcome } from "../support/tools.ts";
import { bytes, text } from "../support/xml.ts";

const { sw } = await testInstance();
const BOM = "\ufeff";
const declared = (label, gap = " ") => `<?xml version="1.0"${gap}encoding="${label}"?>`;
const ascii = text(await sw.xml.sign("<a><n>100</n></a>"));
const accented = text(await sw.xml.sign("<a>é</a>"));
/** In UTF-7 this comment ends early, and holds an element. */
const smuggled = ascii.replace("<n>", "<!-- +AC0ALQA+ADw-n+AD4-900+ADw-/n+AD4APAAhAC0ALQ- --><n>");

it.each([
  ["UTF-7 behind a byte-order mark", bytes(BOM + declared("UTF-7") + smuggled), "xml_encoding"],
  ["UTF-7 in a long declaration", bytes(declared("UTF-7", " ".repeat(300)) + smuggled), "xml_encoding"],
  ["UTF-16 as Latin-1", bytes(BOM + declared("ISO-8859-1") + ascii, "utf16le"), "xml_encoding"],
  ["UTF-8 as Latin-1", bytes(BOM + declared("ISO-8859-1") + accented), "xml_encoding"],
  [
    "the same in a long declaration",
    bytes(declared("ISO-8859-1", "\n".repeat(300)) + accented),
    "digest_mismatch",
  ],
  ["ASCII as Latin-1, as Notepad saves it", bytes(BOM + declared("ISO-8859-1") + ascii), "accepted"],
  ["UTF-8 as UTF-16, as a .NET string is saved", bytes(declared("utf-16") + accented), "accepted"],
  ["UTF-16 as UTF-8", bytes(BOM + declared("UTF-8") + accented, "utf16le"), "accepted"],
])("verifies a file by its declared encoding: %s", async (_, file, expected) => {
  expect(await outcome(sw.xml.verify(file))).toBe(expected);
});
