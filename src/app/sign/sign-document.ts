import type { Algorithm } from "../../domain/algorithms/scheme.ts";
import { asSource, type ByteSource } from "../../domain/bytes/source.ts";
import type { Format, PrepareContext, Prepared } from "../../domain/format/format.ts";
import { enforceLimit } from "../../domain/limits.ts";
import type { Core } from "../core.ts";
import { noCertificate } from "../slots/find-key.ts";
import type { Span } from "../spans.ts";
import { checkedTime } from "../verify/options.ts";
import { ascend, extenderOf } from "./extend.ts";
import { checkedBaseline, type SignOptions } from "./options.ts";
import { resolveSigner } from "./signer.ts";

/** Finds what is wrong with the request itself, before a PIN is asked for or a key is used. */
export function checkReachable(core: Core, format: Format, options: SignOptions): void {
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
    ...core.formatContext,
    algorithm,
    chain,
    baseline: options.baseline ?? "b",
    signingTime: checkedTime(options.signingTime, core.now),
    defaultFont: core.platform.defaultFont,
  });
}

/** The one way to sign: the format prepares, the token signs a digest, the format assembles, and the baseline follows. */
export async function signDocument(
  core: Core,
  format: Format,
  document: ByteSource,
  options: SignOptions,
  span: Span,
) {
  checkReachable(core, format, options);
  const signer = await resolveSigner(core, options, span);
  const { chain } = signer.identity;
  if (!chain) throw noCertificate(signer.key.signer);
  const prepared = await prepareDocument(core, format, document, options, {
    algorithm: signer.algorithm,
    chain,
  });
  const value = await signer.sign(await signer.reduce(prepared.signingInput), prepared.encodingContext);
  const signed = asSource(await format.assemble(document, prepared.state, value, core.formatContext));
  const { baseline = "b", signal } = options;
  if (baseline === "b") return signed;
  return ascend(core, format, signed, format.readBack?.(document, options) ?? {}, {
    baseline,
    signal,
    fresh: { value, chain },
  });
}
