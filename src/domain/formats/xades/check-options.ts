import { SealwrightError } from "../../basics/errors/error.ts";
import { HASHES } from "../../basics/hashes.ts";
import type { Baseline } from "../common/signature.ts";
import type { XmlReadOptions, XmlSignOptions } from "./options.ts";

type Option = keyof XmlSignOptions;

const CHOICES: readonly [Option, readonly unknown[]][] = [
  ["packaging", ["enveloped", "enveloping", "detached"]],
  ["position", ["append", "prepend", "before", "after"]],
  ["canonicalization", ["exc-c14n", "c14n", "c14n11"]],
  ["plain", [true, false]],
  ["allowCosigning", [true, false]],
  ["includeChain", [true, false]],
  ["signingCertificateV1", [true, false]],
];
const ENVELOPED_ONLY: readonly Option[] = ["elementId", "idAttribute", "xpath", "position"];
const XADES_ONLY: readonly Option[] = ["policy", "role", "commitment", "description", "signingCertificateV1"];
const TEXTS: readonly Option[] = [
  "fileName",
  "mimeType",
  "elementId",
  "idAttribute",
  "xpath",
  "role",
  "commitment",
  "description",
];

const invalid = (message: string) => new SealwrightError("invalid_argument", message);

/** An option that would be dropped without effect is refused, since the caller relies on it. */
export function checkSignOptions(options: XmlSignOptions, baseline: Baseline): void {
  const { packaging = "enveloped", plain, policy } = options;
  for (const [name, choices] of CHOICES) {
    if (options[name] === undefined || choices.includes(options[name])) continue;
    throw invalid(`For XML, set \`${name}\` to one of ${choices.join(", ")}.`);
  }
  const notText = TEXTS.find((name) => options[name] !== undefined && typeof options[name] !== "string");
  if (notText) throw invalid(`Set \`${notText}\` to a string.`);
  const misplaced = packaging !== "enveloped" && ENVELOPED_ONLY.find((name) => options[name] !== undefined);
  if (misplaced)
    throw invalid(`\`${misplaced}\` applies only to enveloped packaging. Leave one of them out.`);
  const property = plain && XADES_ONLY.find((name) => options[name]);
  if (property)
    throw invalid(`\`${property}\` is a XAdES property, which \`plain\` rules out. Leave one of them out.`);
  if (
    policy &&
    !(
      typeof policy.id === "string" &&
      Object.hasOwn(HASHES, policy.hash) &&
      policy.digest instanceof Uint8Array
    )
  ) {
    throw invalid("Give `policy` as { id, hash, digest }, with the digest as bytes.");
  }
  if (plain && baseline !== "b") {
    throw new SealwrightError(
      "xades_required",
      "A plain XML signature has no place for a timestamp. Leave out `plain`, or use baseline b.",
    );
  }
}

export function checkReadOptions({ expectedElement }: XmlReadOptions): void {
  if ([expectedElement ?? []].flat().every((wanted) => typeof wanted === "string" && wanted)) return;
  throw invalid("Set `expectedElement` to an element's id or name, or to a list of them.");
}
