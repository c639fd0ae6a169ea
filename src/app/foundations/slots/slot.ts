import { hasCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import { once } from "../../../domain/basics/once.ts";
import type { Pin, Token, TokenSession } from "../../../ports/token.ts";
import type { SlotConfig } from "../../config/types.ts";
import { type Abortable, untilAborted } from "../abort.ts";
import type { PinLoan } from "../platform.ts";
import type { Settings } from "../settings.ts";
import type { Span } from "../spans.ts";
import { IdleTimer } from "./idle-timer.ts";
import { PinKeeper } from "./pin-keeper.ts";
import { type Lease, SessionPool } from "./session-pool.ts";

/**
 * Where a slot stands.
 *
 * @example
 * if (sw.slots.status("platform").state === "expired") await sw.slots.login("platform");
 */
export interface SlotStatus {
  readonly state: "idle" | "logged_in" | "expired" | "error";
  readonly lastLogin: Date | null;
}

export interface UseOptions extends Abortable {
  /** False for public objects, which need no PIN. */
  readonly login?: boolean | undefined;
  /** False for work that changes the token, and so must not be repeated blindly. */
  readonly retry?: boolean | undefined;
  /** Gets the time spent waiting for a session. */
  readonly span?: Span | undefined;
}

/** A key service is far away, and takes many calls at once. */
const REMOTE_CALLS = 16;

const isLoss = (error: unknown) =>
  hasCode(
    error,
    "session_lost",
    "slot_not_logged_in",
    "token_not_present",
    "driver_crashed",
    "driver_timeout",
  );

/** A hang is not worth a second wait, and a PIN that may have reached the token is not sent again unasked. */
const isRetryable = (error: unknown) =>
  isLoss(error) && !hasCode(error, "driver_timeout") && !(error as SealwrightError).details.pinInFlight;

/** One token's sessions and login: who gets a session, when the PIN is asked for, and how a loss is mended. */
export class Slot {
  /** How many calls it makes at once. */
  readonly capacity: number;
  readonly name: string;
  readonly config: SlotConfig;
  readonly token: () => Promise<Token>;
  readonly #settings: Settings;
  readonly #pool: SessionPool;
  readonly #pins: PinKeeper;
  readonly #idle: IdleTimer;
  readonly #capacity: number;
  readonly #perToken = new Map<string, Slot>();
  #status: SlotStatus = { state: "idle", lastLogin: null };
  #loggingIn: { loan: PinLoan | undefined; done: Promise<void> } | undefined;
  #retiring: Promise<void> | undefined;
  #calls = 0;
  #closed = false;

  constructor(settings: Settings, name: string, config: SlotConfig, supplied: Token | undefined) {
    const emit = (event: string, more = {}) => settings.spans.event(event, { slotRef: name, ...more });
    const size = config.sessionPoolSize ?? (config.type === "remote" ? REMOTE_CALLS : 1);
    this.capacity = size;
    this.name = name;
    this.config = config;
    this.#settings = settings;
    this.#capacity = size + (config.queueSize ?? 1024);
    this.#pins = new PinKeeper(settings, name, config.pin);
    this.token = once(
      async () =>
        supplied ??
        settings.platform.token(config, { name, driverLoaded: (driver) => emit("driver.load", { driver }) }),
    );
    this.#pool = new SessionPool(size, {
      open: async () => {
        await this.#retiring;
        const session = await (await this.token()).openSession();
        emit("session.open");
        return session;
      },
      close: (session) => session.close().then(() => emit("session.close")),
    });
    this.#idle = new IdleTimer(
      ["cloud_hsm", "memory", "remote"].includes(config.type)
        ? 0
        : (settings.config.sessionTimeout ?? 300_000),
      () => {
        if (this.#calls > 0 || this.#status.state !== "logged_in") return;
        emit("session.timeout");
        void this.#reset("expired");
      },
    );
  }

  get status(): SlotStatus {
    return this.#status;
  }

  /** Changes whenever sessions and object handles become void. */
  get generation(): number {
    return this.#pool.generation;
  }

  /** Itself; or where it names no token and its driver shows several, a slot for each of them. */
  async perToken(): Promise<Slot[]> {
    const matches = this.config.slotMatch ? [] : ((await (await this.token()).neighbours?.()) ?? []);
    if (matches.length < 2) return [this];
    return matches.map((slotMatch) => {
      const key = JSON.stringify(slotMatch);
      const slot =
        this.#perToken.get(key) ??
        new Slot(this.#settings, this.name, { ...this.config, slotMatch }, undefined);
      this.#perToken.set(key, slot);
      return slot;
    });
  }

  /** Runs `work` on a session of its own, logged in, and once more on a new one if the first turns out to be gone. */
  async use<T>(work: (session: TokenSession) => Promise<T>, options: UseOptions = {}): Promise<T> {
    if (this.#calls >= this.#capacity) {
      const message = `Slot ${this.name} has ${this.#calls} calls under way. Slow down, or raise its sessionPoolSize or queueSize.`;
      throw new SealwrightError("session_pool_exhausted", message, { slot: this.name });
    }
    const loan = this.#settings.platform.pinScope.getStore();
    this.#calls++;
    try {
      return await this.#attempt(work, options, loan);
    } catch (error) {
      if (options.retry === false || !isRetryable(error)) throw error;
      return await this.#attempt(work, options, loan);
    } finally {
      this.#calls--;
      this.#idle.touch();
    }
  }

  async #attempt<T>(
    work: (session: TokenSession) => Promise<T>,
    options: UseOptions,
    loan: PinLoan | undefined,
  ) {
    const { signal, span, login = true } = options;
    const loggedOut = () => login && this.#status.state !== "logged_in";
    for (;;) {
      // Waiting for the login outside the pool lets every waiter share one attempt.
      if (loggedOut()) await untilAborted(this.#ensureLogin(loan), signal);
      const asked = performance.now();
      const lease = await this.#acquire(signal);
      if (span) span.measurements.queueTime = (span.measurements.queueTime ?? 0) + performance.now() - asked;
      if (!loggedOut() && lease.generation === this.generation)
        return untilAborted(this.#on(lease, work), signal);
      this.#pool.release(lease);
    }
  }

  async #acquire(signal: AbortSignal | undefined): Promise<Lease> {
    if (this.#closed) throw new SealwrightError("closed", "This instance was closed. Open a new one.");
    const { generation } = this;
    try {
      return await this.#pool.acquire(signal);
    } catch (error) {
      if (!hasCode(error, "aborted")) this.#failed(generation);
      throw error;
    }
  }

  async #on<T>(lease: Lease, work: (session: TokenSession) => Promise<T>): Promise<T> {
    try {
      return await work(lease.session);
    } catch (error) {
      if (isLoss(error)) this.#failed(lease.generation);
      throw error;
    } finally {
      this.#pool.release(lease);
    }
  }

  /** Of the calls that meet one loss, only the first starts afresh. */
  #failed(generation: number): void {
    if (generation === this.generation)
      void this.#reset(this.#status.state === "expired" ? "expired" : "error");
  }

  /** Closing the last session logs the token out (PKCS#11 §5.6). */
  #reset(state: SlotStatus["state"]): Promise<void> {
    this.#status = { ...this.#status, state };
    this.#retiring = this.#pool.retire();
    return this.#retiring;
  }

  async #ensureLogin(loan: PinLoan | undefined, asked = false): Promise<void> {
    // Another caller's wrong PIN is no reason to fail one who brought a different PIN.
    while (this.#loggingIn && this.#loggingIn.loan !== loan) await this.#loggingIn.done.catch(() => {});
    if (this.#status.state === "logged_in") return;
    if (this.#status.state === "expired" && this.config.reauthentication === "fail" && !asked) {
      const message = `The login to slot ${this.name} has expired. Call slots.login("${this.name}").`;
      throw new SealwrightError("reauthentication_required", message, { slot: this.name });
    }
    this.#loggingIn ??= {
      loan,
      done: this.#logIn(loan).finally(() => {
        this.#loggingIn = undefined;
      }),
    };
    return this.#loggingIn.done;
  }

  async #logIn(loan: PinLoan | undefined): Promise<void> {
    const lease = await this.#acquire(undefined);
    await this.#on(lease, async (session) => {
      const token = await this.token();
      if (this.config.type !== "cloud_hsm" && (await token.info()).loginRequired) {
        await this.#pins.spend(token, "login", loan, (pin) =>
          this.#settings.spans.run("login", { slotRef: this.name }, () => session.login(pin)),
        );
      }
      if (lease.generation === this.generation)
        this.#status = { state: "logged_in", lastLogin: this.#settings.now() };
    });
  }

  /** For a key that wants its PIN with each signature. */
  async withContextPin<T>(loan: PinLoan | undefined, use: (pin: Pin) => Promise<T>): Promise<T> {
    return this.#pins.spend(await this.token(), "signature", loan, use);
  }

  async login(pin: string | undefined, signal: AbortSignal | undefined): Promise<void> {
    // A token that is logged in accepts any PIN, so a given one is checked from scratch.
    if (pin !== undefined && this.#status.state === "logged_in") await this.logout();
    const loan = pin === undefined ? this.#settings.platform.pinScope.getStore() : { pin };
    this.#pins.forgetRejections();
    const attempt = () => this.#ensureLogin(loan, true);
    await untilAborted(
      attempt().catch((error) => (isRetryable(error) ? attempt() : Promise.reject(error))),
      signal,
    );
    this.#idle.touch();
  }

  async logout(): Promise<void> {
    if (this.#status.state === "logged_in") {
      await this.use((session) => session.logout(), { login: false, retry: false }).catch((error) => {
        if (!isLoss(error)) throw error;
      });
    }
    await this.#reset("idle");
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#idle.stop();
    await Promise.all([this.#reset("idle"), ...[...this.#perToken.values()].map((slot) => slot.close())]);
  }
}
