// Checks values against openapi.json. It knows only the keywords that the document uses.

import assert from "node:assert/strict";
import openapi from "../openapi.json" with { type: "json" };

export { openapi };

export function resolved(node) {
  const steps = node.$ref?.split("/").slice(1);
  return steps ? steps.reduce((parent, step) => parent[step], openapi) : node;
}

function typesOf(value) {
  if (value === null) return ["null"];
  if (Array.isArray(value)) return ["array"];
  return Number.isInteger(value) ? ["number", "integer"] : [typeof value];
}

/** Each way in which the value departs from the schema. */
function faults(node, value, path) {
  const { type, oneOf, items, properties, additionalProperties, required, ...rest } =
    resolved(node);
  const { enum: choices, minimum, maximum, minLength, maxLength, maxItems, ...notes } = rest;
  for (const keyword of Object.keys(notes)) assert.match(keyword, /^(description|format)$/);

  if (oneOf) {
    const each = oneOf.map((schema) => faults(schema, value, path));
    return each.filter((found) => found.length === 0).length === 1 ? [] : [path, ...each.flat()];
  }
  const types = typesOf(value);
  const isWrong =
    (type && !types.some((one) => [type].flat().includes(one))) ||
    (choices && !choices.includes(value)) ||
    (value !== null && (value < minimum || value > maximum)) ||
    value?.length < minLength ||
    value?.length > (maxLength ?? maxItems);
  if (isWrong) return [`${path} is ${JSON.stringify(value)}`];
  if (types[0] === "array") return value.flatMap((item, i) => faults(items, item, `${path}[${i}]`));
  if (types[0] !== "object") return [];
  return [
    ...(required ?? []).filter((key) => !(key in value)).map((key) => `${path}.${key} is missing`),
    ...Object.entries(value).flatMap(([key, field]) => {
      const schema = properties?.[key] ?? additionalProperties;
      if (schema === false) return `${path}.${key} is not described`;
      return schema ? faults(schema, field, `${path}.${key}`) : [];
    }),
  ];
}

export const assertFits = (schema, value) => assert.deepEqual(faults(schema, value, "body"), []);
