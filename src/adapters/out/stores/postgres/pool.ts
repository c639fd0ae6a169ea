import type { Pool, PoolClient } from "pg";

const TIMEOUT_MS = 30_000;

export const isPostgresUrl = (text: string): boolean => /^postgres(?:ql)?:\/\//i.test(text);

/** The server and database, without the credentials, for messages. */
export const describeUrl = (url: string): string =>
  URL.canParse(url) ? new URL(url).host + new URL(url).pathname : "PostgreSQL";

export async function openPool(connectionString: string): Promise<Pool> {
  const { default: pg } = await import("pg");
  const pool = new pg.Pool({
    connectionString,
    max: 4,
    allowExitOnIdle: true,
    connectionTimeoutMillis: 10_000,
    query_timeout: TIMEOUT_MS,
  });
  // A connection that dies is dropped, and its query fails. Without listeners, the process would die too.
  return pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
}

/**
 * Holds an advisory lock for the transaction, whose commit is flushed whatever the server's default. A replica that
 * freezes meanwhile loses the lock. All of it is set for the transaction alone: PgBouncer refuses unknown start-up
 * parameters, and hands a session's settings to other clients.
 */
export async function exclusively<T>(
  pool: Pool,
  lock: number,
  work: (client: PoolClient) => Promise<T>,
): Promise<T> {
  const client = await pool.connect();
  try {
    await client.query(
      `BEGIN ISOLATION LEVEL READ COMMITTED;
       SET LOCAL idle_in_transaction_session_timeout = ${TIMEOUT_MS / 2};
       SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off';
       SELECT pg_advisory_xact_lock(${lock})`,
    );
    const result = await work(client);
    await client.query("COMMIT");
    client.release();
    return result;
  } catch (error) {
    // Closing the connection rolls back, even when it no longer answers.
    client.release(true);
    throw error;
  }
}
