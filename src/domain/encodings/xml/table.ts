import { Page } from "./page.ts";
import { partAt, Recent } from "./recent.ts";
import { COLUMNS, HEAD, SORTS_PER_NAME, sortIn } from "./rows.ts";
import { SIZES } from "./sizes.ts";

/** Parses a page's part of the text again. */
export type Refill = (page: Page) => void;

type Closing = Parameters<Page["close"]>;

/** What is known of a page even while it is not in memory. */
interface Slot {
  readonly from: number;
  readonly to: number;
  page: Page | undefined;
  readonly refill: Refill | undefined;
  /** The first row of each sort that it has, in order. */
  readonly firsts: readonly { readonly row: number; readonly head: number }[];
  /** For its elements that end on a later page. */
  readonly closings: Map<number, Closing>;
}

/** Room for the attributes of the tag that fills a page. */
const SPARE_ROWS = 32;

/** A document's rows, in pages. Most pages of a large one are let go, and parsed again when they are needed. */
export class Table {
  size = 0;
  private readonly slots: Slot[] = [];
  private current = new Page(0, new Int32Array(0));
  private readonly recent = new Recent<Slot>();
  /** The cells of the page that was let go last, for the next one. */
  private spare: Int32Array | undefined = undefined;
  /** For each sort of row, the number of pages when it was last met. */
  private lastMet = new Int32Array(0);

  /** The page that holds a row. It may be let go at the next call. */
  pageOf(row: number): Page {
    const { current } = this;
    return row >= current.from && row < current.to ? current : this.turnTo(row);
  }

  /** The rows in `[from, to)` whose head passes a test of its sort. Pages without one are not read. */
  find(from: number, to: number, test: (head: number) => boolean, visit: (row: number) => void): void {
    for (let row = from; row < to; ) {
      const { firsts, to: pageEnd } = partAt(this.slots, row);
      const end = Math.min(pageEnd, to);
      // Where there are more sorts than rows, testing the sorts first would cost more than it saves.
      const passed = firsts.length < end - row ? firsts.filter(({ head }) => test(head)) : undefined;
      const wanted = passed && new Set(passed.map(({ head }) => sortIn(head)));
      if (passed) row = Math.max(row, passed[0]?.row ?? end);
      for (; row < end; row++) {
        const head = this.pageOf(row).get(row, HEAD);
        if (wanted ? wanted.has(sortIn(head)) : test(head)) visit(row);
      }
    }
  }

  // What follows is for the parser.

  newPage(from: number, expectedRows: number): Page {
    const cells =
      this.spare ?? new Int32Array(COLUMNS * (Math.min(expectedRows, SIZES.pageRows) + SPARE_ROWS));
    this.spare = undefined;
    return new Page(from, cells);
  }

  /** A page without `refill` is never let go. */
  append(page: Page, names: number, refill: Refill | undefined): void {
    const { from, to } = page;
    const slot = { from, to, page, refill, firsts: this.firstsOf(page, names), closings: new Map() };
    this.size = to;
    if (this.slots.push(slot) > SIZES.heldPages && refill) this.letGo(this.recent.add(slot));
  }

  /** Closes an element of an earlier page. When the later one is parsed again, there is nothing new to tell. */
  closeEarlier(...closing: Closing): void {
    const [element] = closing;
    const { page, closings } = partAt(this.slots, element);
    if (closings.has(element)) return;
    closings.set(element, closing);
    page?.close(...closing);
  }

  private firstsOf(page: Page, names: number): Slot["firsts"] {
    if (this.lastMet.length < SORTS_PER_NAME * names)
      this.lastMet = new Int32Array(2 * SORTS_PER_NAME * names);
    const { lastMet } = this;
    const count = this.slots.length + 1;
    const firsts = [];
    for (let row = page.from; row < page.to; row++) {
      const head = page.get(row, HEAD);
      if (lastMet[sortIn(head)] !== count) firsts.push({ row, head });
      lastMet[sortIn(head)] = count;
    }
    return firsts;
  }

  private turnTo(row: number): Page {
    if (!(row >= 0 && row < this.size)) throw new RangeError(`The XML has no row ${row}.`);
    const slot = partAt(this.slots, row);
    if (!slot.page) {
      const page = this.newPage(slot.from, slot.to - slot.from);
      slot.refill?.(page);
      if (page.to !== slot.to) throw new Error("A page of the XML was parsed differently the second time.");
      for (const closing of slot.closings.values()) page.close(...closing);
      slot.page = page;
      this.letGo(this.recent.add(slot));
    }
    this.current = slot.page;
    return slot.page;
  }

  private letGo(slot: Slot | undefined): void {
    if (!slot?.page) return;
    this.spare = slot.page.cells;
    // Its cells are about to hold other rows.
    slot.page.to = slot.from;
    slot.page = undefined;
  }
}
