/**
 * The source of the present time.
 *
 * @example
 * await open(config, { clock: { now: () => new Date("2030-01-01") } });
 */
export interface Clock {
  now(): Date;
}
