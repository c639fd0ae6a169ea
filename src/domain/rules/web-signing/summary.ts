import type { Endpoint } from "./endpoint.ts";
import type { DataType } from "./protocol.ts";
import type { Batch } from "./request.ts";

/** What a person needs to know of a batch in order to agree to it. It holds no header and no full URL. */
export interface Summary {
  readonly appId: string;
  readonly certLabel: string | undefined;
  readonly total: number;
  readonly counts: readonly (readonly [DataType, number])[];
  readonly downloadHosts: readonly string[];
  readonly uploadHosts: readonly string[];
  /** Those that get no upload. They are told the upload's answer. */
  readonly callbackHosts: readonly string[];
}

function hostsOf(endpoints: readonly (Endpoint | string | undefined)[]): string[] {
  const urls = new Set(endpoints.flatMap((one) => (typeof one === "object" ? one.url : [])));
  return [...new Set([...urls].map((url) => new URL(url).host))];
}

export function summarize({ appId, certLabel, items }: Batch): Summary {
  const counts = new Map<DataType, number>();
  for (const { dataType } of items) counts.set(dataType, (counts.get(dataType) ?? 0) + 1);
  const uploadHosts = hostsOf(items.map(({ upload }) => upload));
  const callbacks = items.flatMap(({ onSuccess, onError, progress }) => [onSuccess, onError, progress]);
  return {
    appId,
    certLabel,
    total: items.length,
    counts: [...counts],
    downloadHosts: hostsOf(items.map(({ content }) => content)),
    uploadHosts,
    callbackHosts: hostsOf(callbacks).filter((host) => !uploadHosts.includes(host)),
  };
}
