import { asSource, type ByteSource } from "../../../domain/basics/bytes/source.ts";
import { enforceLimit } from "../../../domain/basics/limits.ts";
import type { Format, PrepareContext, Prepared } from "../../../domain/formats/common/format.ts";
import type { Algorithm } from "../../../domain/pki/algorithms/scheme.ts";
import { modeOf } from "../../../domain/pki/issuing/development.ts";
import type { TimestampToken } from "../../../domain/pki/timestamp/token.ts";
import { asksForProfile } from "../../../domain/rules/jurisdiction/options.ts";
import type { Profile } from "../../../domain/rules/jurisdiction/profile.ts";
import type { Core } from "../../core.ts";
import { noCertificate } from "../../foundations/slots/find-key.ts";
import type { Span } from "../../foundations/spans.ts";
import { ascend, extenderOf } from "../extend/extend.ts";
import { checkedTime } from "../verify/options.ts";
import { checkedBaseline, type SignOptions } from "./options.ts";
import { resolveSigner } from "./signer.ts";

/** A signature, and what it was made with. */
export interface Signed {
  /** The signed document, or the detached signature. */
  readonly envelope: ByteSource;
  /** Leaf first. */
  readonly chain: PrepareContext["chain"];
  /** The signature's timestamp, from baseline `t` up. */
  readonly timestamp: TimestampToken | undefined;
  readonly mode: "production" | "development";
  readonly profile: Profile | undefined;
}

/** The profiles' code is loaded only for a call that asks for one. */
export async function planFor(core: Core, format: Format, request: SignOptions, facts: Span["facts"]) {
  const { SigningPlan, profileOf } = await import("../jurisdictions/plan.ts");
  return new SigningPlan(core, format.name, profileOf(core, format.name, request), facts);
}

/** Finds what is wrong with the request itself, before a PIN is asked for or a key is used. */
function checkReachable(core: Core, format: Format, options: SignOptions): void {
  if (checkedBaseline(options.baseline) === "b") return;
  extenderOf(format);
  core.tsa.requireConfigured();
}

export function prepareDocument(
  core: Core,
  format: Format,
  document: ByteSource,
  options: SignOptions,
  { algorithm, chain }: { algorithm: Algorithm; chain: PrepareContext["chain"] },
): Promise<Prepared> {
  enforceLimit(core.limits, "chainLength", chain.length, "The length of the signer's chain");
  return format.prepare(document, options, {
    algorithm,
    chain,
    baseline: options.baseline ?? "b",
    signingTime: checkedTime(options.signingTime, core.now),
    defaultFont: core.platform.defaultFont,
    ...core.formatContext,
  });
}

/** The one way to sign: the format prepares, the token signs a digest, the format assembles, and the baseline follows. */
export async function signDocument(
  core: Core,
  format: Format,
  document: ByteSource,
  request: SignOptions,
  span: Span,
): Promise<Signed> {
  const plan = asksForProfile(request) ? await planFor(core, format, request, span.facts) : undefined;
  const options = plan ? await plan.options(request) : request;
  const { baseline = "b", signal } = options;
  checkReachable(plan?.core ?? core, format, options);
  const signer = await resolveSigner(core, options, span, plan?.choose);
  const { algorithm, identity, key } = signer;
  if (!identity.chain) throw noCertificate(key.signer);
  const admitted = plan && (await plan.admit(identity.chain, key, signal));
  const chain = admitted?.chain ?? identity.chain;
  const prepared = await prepareDocument(core, format, document, options, { algorithm, chain });
  const value = await signer.sign(await signer.reduce(prepared.signingInput), prepared.encodingContext);
  let envelope = asSource(await format.assemble(document, prepared.state, value, core.formatContext));
  const tokens: TimestampToken[] = [];
  if (baseline !== "b") {
    const read = format.readBack?.(document, options) ?? {};
    const ascent = { baseline, signal, tokens, references: plan?.references, fresh: { value, chain } };
    envelope = await ascend(admitted?.core ?? core, format, envelope, read, ascent);
  }
  return { envelope, chain, timestamp: tokens[0], mode: modeOf(chain[0]), profile: plan?.profile };
}
