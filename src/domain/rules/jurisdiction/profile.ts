import { printable } from "../../basics/bytes/text.ts";
import { JURISDICTIONS, type Jurisdiction, jurisdictionNamed } from "../../basics/jurisdictions.ts";
import type { Baseline } from "../../formats/common/signature.ts";
import { newestPolicy } from "./brazil-policies.ts";
import { DEFAULT_STATEMENT, type Intent, intentLine } from "./intent.ts";
import type { Level, ProfileOptions } from "./options.ts";
import { badRequest } from "./refusals.ts";

/** A request with its defaults filled in. It is plain JSON, so that it can wait between two phases. */
export interface Profile {
  readonly jurisdiction: Jurisdiction;
  readonly level: Level | null;
  /** The name of an ICP-Brasil policy. */
  readonly policy: string | null;
  readonly baseline: Baseline;
  readonly intent: Intent | null;
}

/** The options of `sign` that a profile reads or sets. */
export interface ProfileRequest extends ProfileOptions {
  readonly baseline?: Baseline | undefined;
  readonly plain?: unknown;
  readonly subFilter?: unknown;
  readonly reason?: unknown;
  readonly description?: unknown;
  readonly extraHeaders?: object | undefined;
}

const LEVELS: Record<Jurisdiction, readonly Level[]> = {
  br: [],
  eu: ["ses", "ades", "qes"],
  us: ["simple", "aatl"],
};
const SIGNABLE_POLICIES = ["AD-RB", "AD-RT", "AD-RV"];
const MAX_STATEMENT = 2000;

const shown = (value: unknown) => `"${printable(String(value).slice(0, 60))}"`;
const lowered = (value: unknown) => String(value).toLowerCase();

const isContainer = (format: string) => format.startsWith("asic-");

/** An image's envelopes are CAdES. A container's XAdES and CAdES take the same options. */
export const envelopeFormat = (format: string): string =>
  format === "oci" ? "cades" : isContainer(format) ? "xades" : format;

export function jurisdictionOf({ jurisdiction, level, policy }: ProfileOptions): Jurisdiction {
  if (jurisdiction !== undefined) return jurisdictionNamed(jurisdiction);
  if (level === undefined) return typeof policy === "string" ? "br" : "us";
  const owner = JURISDICTIONS.find((one) => LEVELS[one].includes(lowered(level) as Level));
  if (owner) return owner;
  throw badRequest("level", `${shown(level)} is not a level. Use ses, ades, qes, simple or aatl.`);
}

function levelOf(jurisdiction: Jurisdiction, asked: unknown): Level | null {
  const levels = LEVELS[jurisdiction];
  if (asked === undefined) return levels[0] ?? null;
  const level = levels.find((one) => one === lowered(asked));
  if (level) return level;
  const remedy = levels.length > 0 ? `Use one of ${levels.join(", ")}.` : "Choose a policy instead.";
  throw badRequest(`${jurisdiction}.level`, `${jurisdiction} has no level ${shown(asked)}. ${remedy}`);
}

function brazilPolicyOf(format: string, { policy, plain, baseline = "b" }: ProfileRequest): string | null {
  if (typeof policy !== "string") {
    // The PAdES policies demand a subfilter that common viewers may not read, so they are never a default.
    if (policy || plain || !["cades", "xades"].includes(format)) return null;
    return baseline === "b" ? "AD-RB" : "AD-RT";
  }
  const name = policy.toUpperCase();
  const offered = SIGNABLE_POLICIES.filter((one) => !plain && newestPolicy(format, one));
  if (offered.includes(name)) return name;
  const remedy = offered.length > 0 ? `Use one of ${offered.join(", ")}.` : "Leave the policy out.";
  const target = plain ? "plain XML" : format;
  throw badRequest("br.policy", `There is no policy ${shown(policy)} to sign ${target} under. ${remedy}`);
}

function intentOf(format: string, request: ProfileRequest, fallback = DEFAULT_STATEMENT): Intent {
  const { intent = fallback, ial = null, aal = null } = request;
  if (request.plain || !["pades", "xades", "cades", "jades", "jws"].includes(format))
    throw badRequest(
      "us.intent",
      "This format has no place for an intent. Use PAdES, XAdES, CAdES, JAdES or JWS.",
    );
  const statement = typeof intent === "string" ? intent.replace(/[\s\p{Cc}]+/gu, " ").trim() : "";
  if (statement === "" || statement.length > MAX_STATEMENT)
    throw badRequest("us.intent", `Set \`intent\` to a statement of 1 to ${MAX_STATEMENT} characters.`);
  for (const [name, level] of Object.entries({ ial, aal })) {
    if (![null, 1, 2, 3].includes(level)) throw badRequest(`us.${name}`, `Set \`${name}\` to 1, 2 or 3.`);
  }
  return { statement, ial, aal };
}

/** An option that would be dropped without effect is refused, since the caller relies on it. */
function refuseForeignOptions(jurisdiction: Jurisdiction, request: ProfileOptions): void {
  if (jurisdiction !== "br" && typeof request.policy === "string")
    throw badRequest(`${jurisdiction}.policy`, "Named policies belong to jurisdiction br. Leave one out.");
  const american = (["intent", "ial", "aal"] as const).find((name) => request[name] !== undefined);
  if (jurisdiction !== "us" && american)
    throw badRequest(`${jurisdiction}.intent`, `\`${american}\` belongs to jurisdiction us. Leave one out.`);
}

export function resolveProfile(formatName: string, request: ProfileRequest, defaultIntent?: string): Profile {
  const format = envelopeFormat(formatName);
  const jurisdiction = jurisdictionOf(request);
  const level = levelOf(jurisdiction, request.level);
  refuseForeignOptions(jurisdiction, request);
  if (jurisdiction === "br" && isContainer(formatName))
    throw badRequest("br.format", "ICP-Brasil has no policy for containers. Use PAdES, XAdES or CAdES.");
  const policy = jurisdiction === "br" ? brazilPolicyOf(format, request) : null;
  const timestamped = level === "qes" || (policy !== null && policy !== "AD-RB");
  const { baseline = timestamped ? "t" : "b" } = request;
  if (timestamped && (baseline === "b" || format === "jws" || request.plain)) {
    throw badRequest(
      `${jurisdiction}.timestamp`,
      `${policy ?? level} needs a timestamp. Use baseline t or above, in PAdES, XAdES, CAdES or JAdES.`,
    );
  }
  if (level === "ades" && request.plain)
    throw badRequest("eu.format", "A plain XML signature is not an advanced one. Leave `plain` out.");
  const intent = jurisdiction === "us" ? intentOf(format, request, defaultIntent) : null;
  return { jurisdiction, level, policy, baseline, intent };
}

function policyOptions(format: string, name: string, { subFilter }: ProfileRequest): object {
  const policy = newestPolicy(format, name);
  if (format !== "pades") return { policy, signingCertificateV1: format === "xades" || undefined };
  if (subFilter === undefined || subFilter === "PBAD.PAdES") return { policy, subFilter: "PBAD.PAdES" };
  throw badRequest("br.subfilter", `${name} demands the PBAD.PAdES subfilter. Leave \`subFilter\` out.`);
}

/** Each format's own signed place for the signer's words. The caller's text follows on a second line. */
function intentOptions(format: string, intent: Intent, request: ProfileRequest): object {
  const line = intentLine(intent);
  if (format === "jws" || format === "jades")
    return { extraHeaders: { ...request.extraHeaders, intent: line } };
  const place = format === "pades" ? "reason" : "description";
  return { [place]: request[place] ? `${line}\n${request[place]}` : line };
}

/** What the format must be told, on top of the request, to write this profile. */
export function formatOptions(formatName: string, profile: Profile, request: ProfileRequest): object {
  const format = envelopeFormat(formatName);
  return {
    baseline: profile.baseline,
    jurisdiction: profile.jurisdiction,
    level: profile.level ?? undefined,
    ...(profile.policy && policyOptions(format, profile.policy, request)),
    ...(profile.intent && intentOptions(format, profile.intent, request)),
  };
}
