import type { JurisdictionsConfig } from "../../../app/config/jurisdictions-types.ts";
import { printable } from "../../../domain/basics/bytes/text.ts";
import { messageOf, SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { Surroundings } from "../../../ports/surroundings.ts";
import type { TrustListSource } from "../../../ports/trust-list-source.ts";
import { trustCache } from "../files/trust-cache.ts";
import type { HttpClient } from "./http-client.ts";

/** The largest national list is under a tenth of this. */
const MAX_BYTES = 128 << 20;
const HTTP = /^https?:\/\//i;

/** The longest prefix wins. `url` is normalised, so no `..` in it can leave a mirror's folder. */
function mirrored(url: string, mirrors: Readonly<Record<string, string>>): string {
  const prefixes = Object.keys(mirrors).filter((prefix) => url.startsWith(prefix));
  const [longest] = prefixes.sort((a, b) => b.length - a.length);
  return longest === undefined ? url : mirrors[longest] + url.slice(longest.length);
}

export function trustListSource(
  http: () => Promise<HttpClient>,
  { cache = "trust-cache", mirrors = {}, timeout = 30_000 }: JurisdictionsConfig,
  files: Surroundings,
): TrustListSource {
  async function fetchFrom(url: URL): Promise<Uint8Array> {
    if (!HTTP.test(url.href)) throw new Error("it is not an HTTP address");
    const place = mirrored(url.origin + url.pathname + url.search, mirrors);
    if (!HTTP.test(place)) {
      if (url.search.includes("..")) throw new Error("its address cannot name a file");
      return files.readFile(place);
    }
    const { status, body } = await (await http()).fetch({
      url: place,
      timeoutMs: timeout,
      maxBytes: MAX_BYTES,
    });
    if (status !== 200) throw new Error(`it answered with HTTP ${status}`);
    return body;
  }

  return {
    ...trustCache(files.resolve(cache)),
    async download(address) {
      const url = URL.canParse(address) ? new URL(address) : new URL("about:invalid");
      try {
        return await fetchFrom(url);
      } catch (cause) {
        // A query may hold a token.
        const shown = printable(`${url.protocol}//${url.host}${url.pathname}`);
        const message = `Cannot fetch ${shown}: ${messageOf(cause).replace(/\.$/, "")}. Check the connection and jurisdictions.mirrors.`;
        throw new SealwrightError("trust_source_unreachable", message, { url: shown }, { cause });
      }
    },
  };
}
