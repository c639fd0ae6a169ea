import { asSource, type ByteSource } from "../../../domain/basics/bytes/source.ts";
import { enforceLimit } from "../../../domain/basics/limits.ts";
import type {
  Format,
  PrepareContext,
  Prepared,
  PreparedState,
  ReadOptions,
} from "../../../domain/formats/common/format.ts";
import type { Baseline } from "../../../domain/formats/common/signature.ts";
import type { Algorithm } from "../../../domain/pki/algorithms/scheme.ts";
import { modeOf } from "../../../domain/pki/issuing/development.ts";
import type { TimestampToken } from "../../../domain/pki/timestamp/token.ts";
import type { Profile } from "../../../domain/rules/jurisdiction/profile.ts";
import type { Input } from "../../foundations/input.ts";
import { choiceUnder } from "../../foundations/preset-algorithms.ts";
import type { Mathematics } from "../../foundations/settings.ts";
import type { Span } from "../../foundations/spans.ts";
import { checkedTime } from "../../foundations/time.ts";
import type { Trust } from "../../foundations/trust/trust.ts";
import type { WithPayload } from "../documents.ts";
import { openCall, recordedOn } from "../documents.ts";
import { extenderOf, type Raised, raiseBaseline, type Target } from "../extend/raise-baseline.ts";
import { telemetryName } from "../formats.ts";
import type { SigningPlan } from "../jurisdiction.ts";
import type { Parts } from "../parts.ts";
import { refuseBrokenSignatures, warnOfBrokenSignatures } from "./earlier-signatures.ts";
import type { SignOptions } from "./options.ts";
import { SIGN } from "./options.ts";
import { NOTHING_TO_SIGN, resolveSigner } from "./signer.ts";

type Needs = Parts<
  | Mathematics
  | "platform"
  | "fonts"
  | "allowedAlgs"
  | "isAllowlistImplied"
  | "formatContext"
  | "now"
  | "warn"
  | "keyring"
  | "jurisdictions"
  | "audit"
>;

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

/** Finds what is wrong with the request itself, before a PIN is asked for or a key is used. */
function checkReachable(format: Format, baseline: Baseline, { tsa }: Trust): void {
  if (baseline === "b") return;
  extenderOf(format);
  tsa.requireConfigured();
}

export async function prepareDocument(
  parts: Needs,
  format: Format,
  document: ByteSource,
  options: SignOptions,
  { algorithm, chain }: { algorithm: Algorithm; chain: PrepareContext["chain"] },
): Promise<Prepared> {
  enforceLimit(parts.limits, "chainLength", chain.length, "The length of the signer's chain");
  if (document.size === 0) parts.formatContext.warn(NOTHING_TO_SIGN);
  const prepared = await format.prepare(document, options, {
    algorithm,
    chain,
    baseline: options.baseline ?? "b",
    signingTime: checkedTime(options.signingTime, parts.now),
    fonts: parts.fonts,
    findText: parts.platform.findText,
    ...parts.formatContext,
  });
  if (prepared.isCosigned)
    await warnOfBrokenSignatures(parts, format, document, readBack(parts, format, document, options));
  if (prepared.sharesContent)
    await refuseBrokenSignatures(parts, format, document, readBack(parts, format, document, options));
  return prepared;
}

/** The plan and the options for a request, under its preset and then its jurisdiction. */
export async function planFor<Request extends SignOptions>(
  parts: Needs,
  format: Format,
  given: Request,
  facts: Span["facts"],
): Promise<{ plan: SigningPlan; options: Request }> {
  const request = (format.withPreset?.(given) ?? given) as Request;
  const preset = format.presetAlgorithms?.(request);
  if (preset) facts.preset = preset.name;
  const plan = (await parts.jurisdictions.askedFor(request)).signing(format.name, request, facts);
  return {
    plan: {
      ...plan,
      chooseAlgorithm: (key, choice) => plan.chooseAlgorithm(key, choiceUnder(parts, preset, key, choice)),
    },
    options: await plan.options(request),
  };
}

/** The steps whose cost the document decides. They use no key, so the service runs them on other threads. */
export interface DocumentSteps {
  prepare(
    input: ByteSource,
    options: SignOptions,
    signer: Pick<PrepareContext, "algorithm" | "chain">,
  ): Promise<Prepared>;
  finish(
    input: ByteSource,
    state: PreparedState,
    options: SignOptions,
    target: Target & { fresh: object },
  ): Promise<Raised>;
}

/** In a batch, `document` is what the caller gave, and each step's `input` is the result before it. */
export const stepsOn = (parts: Needs, format: Format, document: ByteSource): DocumentSteps => ({
  prepare: (input, options, signer) => prepareDocument(parts, format, input, options, signer),
  async finish(input, state, options, target) {
    const signed = asSource(await format.assemble(input, state, target.fresh.value, parts.formatContext));
    return raiseBaseline(parts, format, signed, () => readBack(parts, format, document, options), target);
  },
});

/** The one way to sign. Its last step, the audit entry, is around it in `signDocument`. */
async function signSteps(
  parts: Needs,
  format: Format,
  document: ByteSource,
  request: SignOptions,
  span: Span,
  steps: DocumentSteps,
): Promise<Signed> {
  const { plan, options } = await planFor(parts, format, request, span.facts);
  const { baseline = "b", signal } = options;
  checkReachable(format, baseline, plan.trust);

  // 1. The slot finds the key and its chain.
  const signer = await resolveSigner(parts, options, span, plan.chooseAlgorithm);
  const { chain, trust } = await signer.withChain((own) => plan.accept(own, signer.key, signal));
  // A batch goes round once for each of its documents.
  for (let input = document, count = 1; ; count++) {
    // 2. The format gives the bytes to sign.
    const prepared = await steps.prepare(input, options, { algorithm: signer.algorithm, chain });
    // 3. The token signs their digest.
    const value = await signer.sign(await signer.reduce(prepared.signingInput), prepared.encodingContext);
    if (count > 1) span.facts.signatures = count;
    // 4. The format gives the result. 5. Timestamps and validation data follow.
    const target = { baseline, trust, signal, references: plan.references, fresh: { value, chain } };
    const { envelope, timestamp } = await steps.finish(input, prepared.state, options, target);
    if (!prepared.remaining)
      return { envelope, chain, timestamp, mode: modeOf(chain[0]), profile: plan.profile };
    input = envelope;
  }
}

export const readBack = (
  parts: Pick<Needs, "formatContext">,
  format: Format,
  document: ByteSource,
  options: object,
): ReadOptions => format.readBack?.(document, options, parts.formatContext) ?? {};

export function signDocument(
  shared: Needs,
  format: Format,
  input: Input,
  given: SignOptions & WithPayload,
  metadata = {},
  elsewhere?: DocumentSteps,
): Promise<Signed> {
  return shared.spans.run("sign", { format: telemetryName(format), ...metadata }, async (span) => {
    const { parts, document, options } = await openCall(shared, SIGN, format, input, given);
    span.measurements.byteCount = document.size;
    Object.assign(span.facts, {
      actor: options.actor ?? null,
      format: format.name,
      baseline: options.baseline ?? "b",
    });
    // 6. The result is released only once its audit entry is durable.
    return recordedOn(parts, "sign", document, span.facts, (hashed) =>
      elsewhere
        ? signSteps(parts, format, document, options, span, elsewhere)
        : signSteps(parts, format, hashed, options, span, stepsOn(parts, format, hashed)),
    );
  });
}
