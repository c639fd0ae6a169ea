import { CommanderError } from "commander";
import { asSealwrightError, SealwrightError } from "../../../domain/basics/errors/error.ts";
import { removeUnfinishedFiles } from "../../out/files/write-atomically.ts";
import { exitStatusOf, printFailure } from "./output.ts";
import { createProgram } from "./program.ts";

/** Commander quotes `--pin=1234` whole. */
function usageError({ message }: CommanderError): SealwrightError {
  const text = message
    .replace(/^error: /, "")
    .replace(/(--?[\w-]+)=[^']*/g, "$1")
    .replace("\n", " ");
  const problem =
    text === "(outputHelp)" ? "A command is needed" : text.replace(/^\w/, (letter) => letter.toUpperCase());
  return new SealwrightError("invalid_argument", `${problem.replace(/\.$/, "")}. See --help.`);
}

// A reader that has had enough, such as `head`, is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) =>
  process.exit(error.code === "EPIPE" ? undefined : 2),
);
process.on("exit", removeUnfinishedFiles);

const program = createProgram();

function fail(thrown: unknown): void {
  if (thrown instanceof CommanderError && thrown.exitCode === 0) return;
  const error = thrown instanceof CommanderError ? usageError(thrown) : asSealwrightError(thrown);
  printFailure(error, process.argv.includes("--json"));
  process.exitCode = exitStatusOf(error, program.args[0]);
}

/** Work that never settles lets the process end, and that must not pass for success. */
const unfinished = () => fail(new Error("The command ended before its work did."));

process.once("beforeExit", unfinished);
void program
  .parseAsync()
  .catch(fail)
  .finally(() => process.off("beforeExit", unfinished));
