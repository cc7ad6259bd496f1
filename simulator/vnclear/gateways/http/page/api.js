// The API's description, to be read by a person.
import { showDialog, withCode } from "./parts.js";

const shapeName = (schema) => schema.$ref?.split("/").at(-1);

function typeOf(schema) {
  if (schema.anyOf) return schema.anyOf.map(typeOf).join(" | ");
  if (schema.enum) return schema.enum.join(" | ");
  if (schema.type === "array") return `[${(schema.prefixItems ?? [schema.items]).map(typeOf).join(", ")}]`;
  if (schema.additionalProperties?.type || schema.additionalProperties?.$ref) return `{…: ${typeOf(schema.additionalProperties)}}`;
  return shapeName(schema) ?? schema.type ?? "JSON";
}

const fields = (entries) => make("dl", "meanings", ...entries.flatMap(([name, schema, about = schema.description]) => [
  make("dt", "", make("code", "", name)),
  make("dd", "", make("code", "", typeOf(schema)), " ", ...withCode(about ?? "")),
]));

function content(heading, kinds, shapes) {
  return Object.entries(kinds ?? {}).flatMap(([kind, { schema }]) =>
    [make("h3", "", `${heading}: ${kind}`), fields(Object.entries(shapes[shapeName(schema)]?.properties ?? {}))]);
}

function describe({ info, paths, components: { schemas } }) {
  const calls = Object.entries(paths).flatMap(([path, methods]) => Object.entries(methods).map(([method, call]) => make("details", "",
    make("summary", "", make("code", "", `${method.toUpperCase()} ${path}`), " ", ...withCode(call.summary)),
    make("p", "lead", ...withCode(call.description)),
    call.parameters.length ? make("h3", "", say("Parameters")) : "",
    fields(call.parameters.map((each) => [`${each.name} (${each.in})`, each.schema, each.description])),
    ...content(say("Takes"), call.requestBody?.content, schemas),
    ...content(say("Returns"), call.responses[200].content, schemas),
  )));
  const shapes = Object.entries(schemas).sort().map(([name, shape]) => make("details", "",
    make("summary", "", make("code", "", name), " ", ...withCode(shape.description?.split("\n")[0] ?? "")),
    shape.properties ? fields(Object.entries(shape.properties)) : make("code", "", typeOf(shape)),
  ));
  const about = info.description.split("\n\n").map((text) => make("p", "lead", text));
  return [...about, make("h3", "", say("Calls")), ...calls, make("h3", "", say("Shapes")), ...shapes];
}

export async function openApi() {
  const text = await fetch("openapi.json").then((response) => response.text()).catch(() => "");
  if (text) showDialog("API", describe(JSON.parse(text)), "openapi.json", text);
  else showDialog("API", [make("p", "outcome alarm", say("The sandbox does not answer."))]);
}
