// The gateway's routes, from its OpenAPI document.

import { read } from "../surface/source.mjs";
import { code, table } from "./markdown.mjs";

const METHODS = ["get", "head", "post", "put", "patch", "delete", "options"];

export function routesTable() {
  const { paths, components, security: everywhere = [] } = JSON.parse(read("worker/openapi.json"));

  /** @param {object} choice */
  const headersOf = (choice) =>
    Object.keys(choice)
      .map((scheme) => code(components.securitySchemes[scheme].name ?? "authorization"))
      .join(" and ") || "none";

  const rows = Object.entries(paths).flatMap(([path, item]) =>
    METHODS.filter((method) => method in item).map((method) => {
      const { summary, security = everywhere } = item[method];
      const key = security.map(headersOf).join(" or ") || "none";
      return [code(`${method.toUpperCase()} ${path}`), key, summary];
    }),
  );
  return table(["Route", "Header with the key", "Purpose"], rows);
}
