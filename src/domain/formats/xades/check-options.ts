import { SealwrightError } from "../../basics/errors/error.ts";
import type { Baseline } from "../common/signature.ts";
import type { XmlReadOptions, XmlSignOptions } from "./options.ts";

type Option = keyof XmlSignOptions;

const ENVELOPED_ONLY: readonly Option[] = [
  "preset",
  "elementId",
  "idAttribute",
  "xpath",
  "position",
  "transforms",
  "ublExtension",
  "wsSecurity",
];
export const XADES_ONLY: readonly Option[] = [
  "policy",
  "role",
  "commitment",
  "description",
  "signingCertificateV1",
  "propertiesLast",
];

const invalid = (message: string) => new SealwrightError("invalid_argument", message);

function checkShape(options: XmlSignOptions): void {
  const { elementId, signatureId, ublExtension = "none", wsSecurity, xpath, position } = options;
  if (typeof elementId === "object" && elementId.length === 0)
    throw invalid("`elementId` is an empty list. Name an element, or leave it out.");
  if (signatureId !== undefined && !/^[a-z_][\w.-]*$/i.test(signatureId))
    throw invalid('Set `signatureId` to a letter followed by letters, digits, "_", "-" or ".".');
  if (ublExtension !== "none" && (xpath || position || wsSecurity))
    throw invalid(
      "`ublExtension` chooses the signature's place. Leave out `xpath`, `position` and `wsSecurity`.",
    );
  if (wsSecurity && position && !xpath)
    throw invalid(
      "`wsSecurity` puts the signature last in its header. Leave out `position`, or add `xpath`.",
    );
  if (options.expiresIn !== undefined && !wsSecurity)
    throw invalid("`expiresIn` applies only to WS-Security. Leave it out.");
  if (options.dsPrefix === false && !options.plain)
    throw invalid("XAdES always has the prefix ds. Leave out `dsPrefix`, or add `plain`.");
}

/** An option that would be dropped without effect is refused, since the caller relies on it. */
export function checkSignOptions(options: XmlSignOptions, baseline: Baseline): void {
  const { packaging = "enveloped", plain } = options;
  const misplaced = packaging !== "enveloped" && ENVELOPED_ONLY.find((name) => options[name] !== undefined);
  if (misplaced)
    throw invalid(`\`${misplaced}\` applies only to enveloped packaging. Leave one of them out.`);
  const property = plain && XADES_ONLY.find((name) => options[name]);
  if (property)
    throw invalid(`\`${property}\` is a XAdES property, which \`plain\` rules out. Leave one of them out.`);
  checkShape(options);
  if (plain && baseline !== "b") {
    throw new SealwrightError(
      "xades_required",
      options.preset
        ? `With the preset ${options.preset} the signature is plain, and has no place for a timestamp. Use baseline b.`
        : "A plain XML signature has no place for a timestamp. Leave out `plain`, or use baseline b.",
    );
  }
}

export function checkReadOptions({ expectedElement }: XmlReadOptions): void {
  if ([expectedElement ?? []].flat().every((wanted) => wanted !== "")) return;
  throw invalid("Set `expectedElement` to an element's id or name, or to a list of them.");
}
