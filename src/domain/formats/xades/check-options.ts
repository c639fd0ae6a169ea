import { SealwrightError } from "../../basics/errors/error.ts";
import type { Baseline } from "../common/signature.ts";
import type { XmlReadOptions, XmlSignOptions } from "./options.ts";

type Option = keyof XmlSignOptions;

const ENVELOPED_ONLY: readonly Option[] = ["elementId", "idAttribute", "xpath", "position"];
const XADES_ONLY: readonly Option[] = ["policy", "role", "commitment", "description", "signingCertificateV1"];

const invalid = (message: string) => new SealwrightError("invalid_argument", message);

/** An option that would be dropped without effect is refused, since the caller relies on it. */
export function checkSignOptions(options: XmlSignOptions, baseline: Baseline): void {
  const { packaging = "enveloped", plain } = options;
  const misplaced = packaging !== "enveloped" && ENVELOPED_ONLY.find((name) => options[name] !== undefined);
  if (misplaced)
    throw invalid(`\`${misplaced}\` applies only to enveloped packaging. Leave one of them out.`);
  const property = plain && XADES_ONLY.find((name) => options[name]);
  if (property)
    throw invalid(`\`${property}\` is a XAdES property, which \`plain\` rules out. Leave one of them out.`);
  if (plain && baseline !== "b") {
    throw new SealwrightError(
      "xades_required",
      "A plain XML signature has no place for a timestamp. Leave out `plain`, or use baseline b.",
    );
  }
}

export function checkReadOptions({ expectedElement }: XmlReadOptions): void {
  if ([expectedElement ?? []].flat().every((wanted) => wanted !== "")) return;
  throw invalid("Set `expectedElement` to an element's id or name, or to a list of them.");
}
