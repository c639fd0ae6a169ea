export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** The key of `payloads` that a signature's URI names: the URI as it is written, or decoded. */
export const payloadName = (payloads: object, uri: string): string | undefined =>
  [uri, percentDecoded(uri)].find((key) => Object.hasOwn(payloads, key));
