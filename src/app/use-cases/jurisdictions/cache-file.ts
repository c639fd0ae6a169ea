import * as z from "zod/mini";
import { array, nullable, object, string } from "zod/mini";
import { fromUtf8, utf8 } from "../../../domain/basics/bytes/bytes.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { parseJson } from "../../../domain/basics/json.ts";
import type { Criteria } from "../../../domain/rules/jurisdiction/criteria.ts";
import type { CachedBundle, CachedLists } from "../../../domain/rules/jurisdiction/trust-cache.ts";
import type { Parts } from "../parts.ts";

const texts = array(string());
const time = string().check(z.refine((text) => !Number.isNaN(Date.parse(text))));
const edition = object({ sequence: z.int(), issued: time, nextUpdate: nullable(time) });
const freshness = {
  checkedAt: nullable(time),
  failure: nullable(object({ since: time, code: string(), message: string() })),
};

const criteria: z.ZodMiniType<Criteria> = z.lazy(() =>
  z.union([
    object({ test: z.enum(["all", "atLeastOne", "none"]), of: array(criteria) }),
    object({ test: z.literal("keyUsage"), bits: z.record(string(), z.boolean()) }),
    object({ test: z.enum(["policies", "extendedKeyUsages", "subjectAttributes"]), oids: texts }),
    object({ test: z.literal("unknown") }),
  ]),
);

const period = object({
  since: time,
  type: string(),
  status: string(),
  purposes: texts,
  qualifications: array(object({ qualifiers: texts, criteria })),
  understood: z.boolean(),
});

const list = object({
  territory: string(),
  url: string(),
  signers: texts,
  ...freshness,
  edition: nullable(edition),
  services: array(
    object({ provider: string(), name: string(), certificates: texts, periods: array(period) }),
  ),
});

export const LISTS_FORMAT: z.ZodMiniType<CachedLists> = object({
  version: z.literal(1),
  url: string(),
  pins: texts,
  ...freshness,
  edition,
  sha256: string(),
  signers: texts,
  lists: array(list),
});

export const BUNDLE_FORMAT: z.ZodMiniType<CachedBundle> = object({
  version: z.literal(1),
  source: string(),
  checkedAt: time,
  sha256: string(),
  certificates: texts,
});

/** One file of the trust cache. It is read again whenever another process has replaced it. */
export class CacheFile<Content> {
  readonly #parts: Parts<"platform" | "limits">;
  readonly #name: string;
  readonly #format: z.ZodMiniType<Content>;
  #revision: string | undefined;
  #content: Content | undefined;

  constructor(parts: Parts<"platform" | "limits">, name: string, format: z.ZodMiniType<Content>) {
    this.#parts = parts;
    this.#name = name;
    this.#format = format;
  }

  /** A damaged file is not simply fetched again, since that would forget which editions were seen. */
  async load(): Promise<Content | undefined> {
    const source = await this.#parts.platform.trustLists();
    const revision = await source.revision(this.#name);
    if (revision === this.#revision) return this.#content;
    const json = revision && parseJson(fromUtf8(await source.read(this.#name)), this.#parts.limits);
    const parsed = this.#format.safeParse(json);
    if (revision && !parsed.success) {
      const message = `${source.location(this.#name)} is damaged, or from a later release. Delete it, and run "sealwright trust update".`;
      throw new SealwrightError("trust_cache_invalid", message);
    }
    this.#revision = revision;
    this.#content = parsed.data;
    return this.#content;
  }

  /** This process keeps the content even when it cannot be written. */
  async save(content: Content): Promise<void> {
    this.#content = content;
    await (await this.#parts.platform.trustLists()).write(this.#name, utf8(`${JSON.stringify(content)}\n`));
  }
}
