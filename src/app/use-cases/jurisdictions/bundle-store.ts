import { toBase64, toHex } from "../../../domain/basics/bytes/encodings.ts";
import { type Certificate, isSelfIssued, uniqueCertificates } from "../../../domain/pki/x509/certificate.ts";
import { readBundle } from "../../../domain/rules/jurisdiction/bundle-file.ts";
import { badRequest, invalidList, notConfigured } from "../../../domain/rules/jurisdiction/refusals.ts";
import { decodeCertificates } from "../../../domain/rules/jurisdiction/service-index.ts";
import type { CachedBundle } from "../../../domain/rules/jurisdiction/trust-cache.ts";
import { sha256Hex } from "../../../domain/rules/policy/pinned.ts";
import type { BundleConfig } from "../../config/jurisdictions-types.ts";
import { readCertificates } from "../../config/values.ts";
import type { Parts } from "../parts.ts";
import { BUNDLE_FORMAT, CacheFile } from "./cache-file.ts";

type Needs = Parts<"config" | "platform" | "crypto" | "limits" | "now">;

interface Bundle {
  readonly anchors: readonly Certificate[];
  readonly intermediates: readonly Certificate[];
  /** What `trust update` brought. */
  readonly fetched: CachedBundle | undefined;
}

export const BUNDLE_NAMES = { br: "ICP-Brasil's roots", us: "a snapshot of the AATL" } as const;

const LOOPBACK = ["127.0.0.1", "localhost", "[::1]"];

/** ICP-Brasil's certificates, or the operator's AATL snapshot. */
export class BundleStore {
  readonly #parts: Needs;
  readonly #name: "br" | "us";
  readonly #config: BundleConfig | undefined;
  readonly #file: CacheFile<CachedBundle>;
  #bundle: Bundle | undefined;

  constructor(parts: Needs, name: "br" | "us") {
    this.#parts = parts;
    this.#name = name;
    this.#config = parts.config.jurisdictions?.[name];
    this.#file = new CacheFile(parts, `${name}.json`, BUNDLE_FORMAT);
  }

  /** The cache counts only for a jurisdiction that the config names, so a stray folder grants nothing. */
  async current(): Promise<Bundle> {
    const fetched = this.#config && (await this.#file.load());
    if (this.#bundle && this.#bundle.fetched === fetched) return this.#bundle;
    const all = uniqueCertificates([
      ...readCertificates(this.#config?.bundle, this.#parts.platform.files, [
        "jurisdictions",
        this.#name,
        "bundle",
      ]),
      ...decodeCertificates(fetched?.certificates ?? []),
    ]);
    // ICP-Brasil's bundle also holds the CAs below its roots, which can be revoked. Each AATL member is an anchor.
    const isAnchor = this.#name === "br" && all.some(isSelfIssued) ? isSelfIssued : () => true;
    this.#bundle = {
      anchors: all.filter(isAnchor),
      intermediates: all.filter((one) => !isAnchor(one)),
      fetched,
    };
    return this.#bundle;
  }

  async required(): Promise<Bundle> {
    const bundle = await this.current();
    if (bundle.anchors.length > 0) return bundle;
    throw this.#missing();
  }

  #missing() {
    const key = `jurisdictions.${this.#name}`;
    const remedy = this.#config?.source
      ? 'Run "sealwright trust update".'
      : `Set ${key}.bundle to a file of them, or set ${key}.source and run "sealwright trust update".`;
    const message = `This needs trusted certificates: ${BUNDLE_NAMES[this.#name]}. ${remedy}`;
    return notConfigured(`${this.#name}.bundle`, message);
  }

  async #fetch(source: string, pin: string | undefined): Promise<Uint8Array> {
    const { platform } = this.#parts;
    if (!/^https?:\/\//i.test(source)) return platform.files.readFile(source);
    const url = URL.canParse(source) ? new URL(source) : undefined;
    // Nobody signs these bundles, so the channel or a hash must vouch for them.
    if (url?.protocol === "http:" && !pin && !LOOPBACK.includes(url.hostname)) {
      const message = `Anyone on the way can change a bundle that comes over plain HTTP. Use HTTPS, or give its hash (\`sha256\`, or jurisdictions.${this.#name}.sourceSha256).`;
      throw badRequest(`${this.#name}.bundle`, message);
    }
    return (await platform.trustLists()).download(source);
  }

  async update(from: string | undefined, sha256: string | undefined): Promise<void> {
    const source = from ?? this.#config?.source;
    if (!source) throw this.#missing();
    if (!this.#config) {
      const message = `The config does not use this jurisdiction yet. Add "jurisdictions": {"${this.#name}": {}} to it.`;
      throw notConfigured(`${this.#name}.bundle`, message);
    }
    const pin = sha256 ?? (from === undefined ? this.#config.sourceSha256 : undefined);
    const bytes = await this.#fetch(source, pin);
    const actual = toHex(this.#parts.crypto.digest("sha256", bytes));
    if (pin !== undefined && sha256Hex(pin) !== actual)
      throw invalidList(
        `The bundle's SHA-256 is ${actual}, not the pinned one. If it was republished, update the pin.`,
      );
    await this.#file.save({
      version: 1,
      source: source.replace(/^(https?:\/\/)(?:[^/]*@)?([^?#]*).*/is, "$1$2"),
      checkedAt: this.#parts.now().toISOString(),
      sha256: actual,
      certificates: readBundle(bytes, this.#parts.limits).map(({ der }) => toBase64(der)),
    });
  }
}
