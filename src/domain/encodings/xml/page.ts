import {
  COLUMNS,
  END,
  ESCAPED,
  FROM,
  HEAD,
  headOf,
  kindIn,
  MAY_HAVE_COLON,
  marksIn,
  NEXT,
  PARENT,
  START,
  TEXT,
  TO,
} from "./rows.ts";
import type { XmlText } from "./text.ts";
import { unescapeText } from "./unescape.ts";

/** The rows from `from` to `to` of a document's table. */
export class Page {
  readonly from: number;
  to: number;
  cells: Int32Array;
  /** The values that do not lie in the text. A row holds the complement of its index as its `FROM`. */
  private readonly values: string[] = [];

  /** It writes over `cells`, and replaces them when they are full. */
  constructor(from: number, cells: Int32Array) {
    this.from = from;
    this.to = from;
    this.cells = cells;
  }

  get(row: number, column: number): number {
    return this.cells[(row - this.from) * COLUMNS + column] as number;
  }

  set(row: number, column: number, value: number): void {
    this.cells[(row - this.from) * COLUMNS + column] = value;
  }

  value(row: number, text: XmlText): string {
    const from = this.get(row, FROM);
    if (from < 0) return this.values[~from] as string;
    const written = text.string(from, this.get(row, TO));
    return marksIn(this.get(row, HEAD)) & ESCAPED ? unescapeText(written) : written;
  }

  add(head: number, parent: number, from: number, to: number): number {
    const row = this.to++;
    const at = (row - this.from) * COLUMNS;
    if (at === this.cells.length) this.grow();
    const { cells } = this;
    cells[at + HEAD] = head;
    cells[at + PARENT] = parent;
    cells[at + NEXT] = row + 1;
    cells[at + FROM] = from;
    cells[at + TO] = to;
    return row;
  }

  addValue(kind: number, parent: number, name: number, value: string): number {
    return this.add(headOf(name, kind, MAY_HAVE_COLON), parent, ~(this.values.push(value) - 1), 0);
  }

  setValue(row: number, value: string): void {
    const from = this.get(row, FROM);
    if (from < 0) this.values[~from] = value;
    else this.set(row, FROM, ~(this.values.push(value) - 1));
    this.mark(row, MAY_HAVE_COLON);
  }

  /** For a row that was added without one. */
  setName(row: number, name: number): void {
    this.mark(row, headOf(name, 0, 0));
  }

  mark(row: number, marks: number): void {
    this.set(row, HEAD, this.get(row, HEAD) | marks);
  }

  open(element: number, name: number, start: number, from: number): void {
    this.setName(element, name);
    this.set(element, START, start);
    this.set(element, FROM, from);
  }

  close(element: number, marks: number, next: number, to: number, end: number): void {
    this.mark(element, marks);
    this.set(element, NEXT, next);
    this.set(element, TO, to);
    this.set(element, END, end);
  }

  endsWithTextOf(parent: number): boolean {
    const last = this.to - 1;
    return last >= this.from && kindIn(this.get(last, HEAD)) === TEXT && this.get(last, PARENT) === parent;
  }

  private grow(): void {
    const cells = new Int32Array(2 * this.cells.length);
    cells.set(this.cells);
    this.cells = cells;
  }
}
