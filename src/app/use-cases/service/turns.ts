/** How many jobs that wait for the network may share a thread. */
export const MOST_SHARING = 256;

interface Seat {
  readonly index: number;
  tenant: string | undefined;
  jobs: number;
  /** Whether its jobs are of the kind that shares. */
  isShared: boolean;
}

interface Waiter {
  readonly shares: boolean;
  start(seat: Seat): void;
}

/** A job's hold on the thread of this index. */
export interface Turn {
  readonly index: number;
  end(): void;
}

/**
 * Decides which thread a job gets. A thread serves one tenant at a time, so a job that is slow, or is stopped with
 * its thread, delays nobody else. A tenant gets a second thread for one kind of job only while most are free.
 */
export class Turns {
  readonly #seats: Seat[];
  readonly #mostEach: number;
  /** Tenants in the order of their turns. */
  readonly #waiting = new Map<string, Waiter[]>();

  constructor(threads: number, mostEach: number) {
    this.#seats = Array.from({ length: threads }, (_, index) => ({
      index,
      tenant: undefined,
      jobs: 0,
      isShared: false,
    }));
    this.#mostEach = mostEach;
  }

  /** The index of the thread that the next tenant would get. */
  get nextFree(): number | undefined {
    return this.#seats.find(({ jobs }) => jobs === 0)?.index;
  }

  /** A job that `shares` may run beside others like it, of the same tenant. */
  take(tenant: string, shares: boolean): Promise<Turn> {
    return new Promise((resolve) => {
      const start = (seat: Seat) => resolve({ index: seat.index, end: () => this.#leave(seat) });
      const line = this.#waiting.get(tenant) ?? [];
      line.push({ shares, start });
      this.#waiting.set(tenant, line);
      this.#serve();
    });
  }

  #leave(seat: Seat): void {
    if (--seat.jobs === 0) seat.tenant = undefined;
    this.#serve();
  }

  #seatsOf(tenant: string): Seat[] {
    return this.#seats.filter((seat) => seat.tenant === tenant);
  }

  #seatFor(tenant: string, { shares }: Waiter): Seat | undefined {
    // Each kind has its own count, so that a slow TSA does not hold up the tenant's other work.
    const alike = this.#seatsOf(tenant).filter(({ isShared }) => isShared === shares);
    const free = this.#seats.filter(({ jobs }) => jobs === 0);
    if (alike.length === 0) return free[0];
    // A shared thread would never come free, so it takes on no more while somebody has none.
    if (free.length === 0 && [...this.#waiting.keys()].some((other) => this.#seatsOf(other).length === 0))
      return undefined;
    const shared = shares ? alike.find(({ jobs }) => jobs < MOST_SHARING) : undefined;
    const mayHaveMore = alike.length < this.#mostEach && free.length > this.#seats.length / 2;
    return shared ?? (mayHaveMore ? free[0] : undefined);
  }

  /** Starts the first job that can start, of the tenant whose turn it is. That tenant goes to the back. */
  #startOne(): boolean {
    for (const [tenant, line] of this.#waiting) {
      const firsts = [line[0], line.find(({ shares }) => shares !== line[0]?.shares)];
      for (const waiter of firsts) {
        const seat = waiter && this.#seatFor(tenant, waiter);
        if (!waiter || !seat) continue;
        line.splice(line.indexOf(waiter), 1);
        this.#waiting.delete(tenant);
        if (line.length > 0) this.#waiting.set(tenant, line);
        waiter.start(Object.assign(seat, { tenant, jobs: seat.jobs + 1, isShared: waiter.shares }));
        return true;
      }
    }
    return false;
  }

  #serve(): void {
    while (this.#startOne());
  }
}
