import { testInstance } from "./keys.ts";
import { appendUpdate, extended, objectText, stream } from "./pdf.ts";

export const { sw } = await testInstance();

/** "accepted", or why the changes were refused. */
export async function verdict(pdf, options) {
  try {
    await sw.pdf.verify(pdf, options);
    return "accepted";
  } catch (error) {
    if (error.code !== "incremental_update_after_signature") throw error;
    return error.details.reason;
  }
}

/** The class of what follows the first signature. */
export const changes = async (pdf) => (await sw.inspect(pdf)).signatures[0].changes;

export function replaced(pdf, num, from, to) {
  const text = objectText(pdf, num);
  if (text.replace(from, to) === text) throw new Error(`Object ${num} has no ${from}`);
  return text.replace(from, to);
}

/** An update that adds validation data, which needs no signature, and `objects` under its cover. */
export const withStore = (pdf, objects = {}, options = {}) =>
  appendUpdate(
    pdf,
    {
      1: extended(pdf, 1, "/DSS 90 0 R"),
      90: "<</Certs 91 0 R>>",
      91: "[92 0 R]",
      92: stream("x"),
      ...objects,
    },
    options,
  );
