/**
 * How a document is cut up, and how much of it stays in memory. None of these changes a result: every
 * document is read the same way, and a small one merely fits in what is held.
 */
export const SIZES = {
  /** The text is read in blocks of about this many bytes. */
  blockBytes: 256 << 10,
  /** The blocks in this much of the file's start are held. */
  heldBytes: 8 << 20,
  /** The table of nodes is built in pages of about this many rows. */
  pageRows: 4096,
  /** This many of the first pages are held. */
  heldPages: 64,
  /** Of the other blocks, and of the other pages, this many stay until newer ones take their place. */
  recent: 8,
  /** One that has been made more often than this is held too. */
  passes: 32,
};
