/** Fetches revocation data from the URLs in certificates. The caller checks and caches it. */
export interface RevocationSource {
  crl(url: string): Promise<Uint8Array>;
  ocsp(url: string, request: Uint8Array): Promise<Uint8Array>;
}
