import { ADD_FIELD, LIST_FIELDS } from "../../../app/use-cases/pdf-fields.ts";
import { outcomeOf } from "../../../app/use-cases/service/idempotency.ts";
import { PADES } from "../../../domain/formats/pades/description.ts";
import { answerOnce, report, warningsOf } from "./answers.ts";
import { readSchema } from "./option-schemas.ts";
import { readDocument } from "./request.ts";
import type { Route } from "./route.ts";
import { ANSWERS } from "./schemas.ts";

const [LIST_OPTIONS, ADD_OPTIONS] = [readSchema(LIST_FIELDS), readSchema(ADD_FIELD)];

export const FIELD_ROUTES: readonly Route[] = [
  {
    method: "post",
    path: "/v1/fields/list",
    summary: "List a PDF's signature fields",
    options: LIST_OPTIONS,
    answer: [200, ANSWERS.fields],
    async handle(exchange) {
      const { document, options } = await readDocument(exchange, LIST_OPTIONS);
      return report(exchange, await exchange.jobs.run("listFields", { document, options }));
    },
  },
  {
    method: "post",
    path: "/v1/fields/add",
    summary: "Add an empty signature field to a PDF",
    options: ADD_OPTIONS,
    formats: [PADES],
    answer: [200, ANSWERS.extended],
    async handle(exchange) {
      const { document, options } = await readDocument(exchange, ADD_OPTIONS);
      return answerOnce(
        exchange,
        { route: "fields/add", format: PADES.name, document, options },
        async () => {
          const field = { ...options, name: String(options.name) };
          return outcomeOf(
            await exchange.jobs.run("addField", { document, options: field }),
            warningsOf(exchange),
          );
        },
      );
    },
  },
];
