import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { must, run, scratch } from "./tools.ts";

const JARS = ["pdfbox2", "fontbox2", "commons-logging", "bcprov", "bcpkix", "bcutil"];

/** Independent software's view of a PDF. Call it at the top level of a test file. */
export function pdfJudges() {
  const at = scratch();
  const saved = new Map();
  const save = (pdf) => {
    if (!saved.has(pdf)) {
      saved.set(pdf, at(`${saved.size}.pdf`));
      writeFileSync(saved.get(pdf), pdf);
    }
    return saved.get(pdf);
  };
  const poppler = (password) => (password ? ["-upw", password] : []);
  const qpdf = (pdf, args, password = "") => run("qpdf", [`--password=${password}`, ...args, save(pdf)]);

  return {
    save,
    qpdf,
    /** How many signatures pdfsig finds valid. It does not judge document timestamps. */
    validInPoppler: (pdf, password) =>
      run("pdfsig", ["-nocert", ...poppler(password), save(pdf)]).stdout.split("Signature is Valid").length -
      1,

    /** `{ valid, reason }` for each signature of each `{ pdf, password }`, from one JVM. */
    pdfbox(cases) {
      const source = fileURLToPath(new URL("java/PdfJudge.java", import.meta.url));
      const classes = JARS.map((name) => `/usr/share/java/${name}.jar`).join(":");
      const files = cases.flatMap(({ pdf, password = "" }) => [save(pdf), password]);
      const { stdout } = must("java", ["-XX:TieredStopAtLevel=1", "-cp", classes, source, ...files]);
      const verdict = ([valid, reason]) => ({
        valid: valid === "true",
        reason: Buffer.from(reason, "base64").toString(),
      });
      return stdout
        .split("\n")
        .slice(0, -1)
        .map((line) => (line ? line.split(" ") : []).map((one) => verdict(one.split(":"))));
    },

    /** What `qpdf --check` complains of. */
    complaints: (pdf, password) =>
      qpdf(pdf, ["--check"], password)
        .stderr.split("\n")
        .filter((line) => /^(WARNING|ERROR)/.test(line)),

    rewritten(pdf, ...args) {
      must("qpdf", ["--warning-exit-0", ...args, save(pdf), at("rewritten.pdf")]);
      return new Uint8Array(readFileSync(at("rewritten.pdf")));
    },

    /** Every object as qpdf reads it, by "N 0 R"; a stream is its dictionary. */
    objects(pdf, password) {
      const [, all] = JSON.parse(qpdf(pdf, ["--json", "--json-key=qpdf"], password).stdout).qpdf;
      return Object.fromEntries(
        Object.entries(all).map(([key, { value, stream }]) => [
          key.replace("obj:", ""),
          value ?? stream?.dict,
        ]),
      );
    },

    text: (pdf, password) => must("pdftotext", [...poppler(password), save(pdf), "-"]).stdout,

    /** One page as a viewer shows it; at 72 dpi a pixel is a point. `pixel` counts from the lower left. */
    render(pdf, { page = 1, dpi = 72, password = "" } = {}) {
      const args = [
        "-cropbox",
        "-r",
        `${dpi}`,
        "-f",
        `${page}`,
        "-l",
        `${page}`,
        ...poppler(password),
        save(pdf),
      ];
      const { stdout } = must("pdftoppm", args, { encoding: "buffer" });
      const [header, width, height] = /^P6\s(\d+) (\d+)\s255\s/.exec(stdout.toString("latin1", 0, 40));
      const data = stdout.subarray(header.length);
      const pixel = (x, y) => {
        const offset = 3 * ((height - 1 - y) * width + x);
        return [...data.subarray(offset, offset + 3)];
      };
      return { width: Number(width), height: Number(height), data, pixel };
    },
  };
}

/** The smallest box [left, bottom, right, top] that holds every pixel in which two renderings differ. */
export function changedArea(before, after) {
  let area;
  for (let at = 0; at < before.data.length; at++) {
    if (before.data[at] === after.data[at]) continue;
    const x = Math.floor(at / 3) % before.width;
    const y = before.height - 1 - Math.floor(at / 3 / before.width);
    area ??= [x, y, x + 1, y + 1];
    area = [Math.min(area[0], x), Math.min(area[1], y), Math.max(area[2], x + 1), Math.max(area[3], y + 1)];
  }
  return area;
}
