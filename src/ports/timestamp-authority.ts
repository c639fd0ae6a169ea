/** Carries an RFC 3161 request to one TSA. The caller checks the reply, and retries. */
export interface TimestampAuthority {
  /**
   * Fails with `bt_failed` or `tsa_timeout`. `details.transient` says whether asking again may help, and
   * `details.throttled` that the TSA wants a pause, of `details.retryAfter` seconds if it says so.
   */
  request(query: Uint8Array): Promise<Uint8Array>;
}
