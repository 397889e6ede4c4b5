// Which API a path belongs to, and whether its body is scanned.

/** `inert` routes put no text before a model that takes orders. */
export type Handling = "scanned" | "inert" | "unknown" | "odd";

/** The APIs whose bodies have keys of their own. Any other is `common`. */
export type Api =
  "common" | "completions" | "conversations" | "batches" | "gemini" | "gemini-batches" | "bedrock";

export interface Route {
  handling: Handling;
  api: Api;
}

/** The first that matches the end of a path counts. */
const ROUTES: [RegExp, Handling, Api][] = [
  // The Assistants API stores a message here, in a shape of its own.
  [/\/threads\//, "unknown", "common"],
  [/\/(chat\/completions|responses(\/(compact|input_tokens))?)$/, "scanned", "common"],
  [/\/(messages(\/count_tokens)?|complete)$/, "scanned", "common"],
  [/\/completions$/, "scanned", "completions"],
  [/\/messages\/batches$/, "scanned", "batches"],
  [/\/conversations(\/[^/]+(\/items)?)?$/, "scanned", "conversations"],
  [/\/(embeddings|moderations|audio\/speech|images\/generations)$/, "inert", "common"],
  // A client with a workload identity signs in through the same `fetch`.
  [/\/oauth\/token$/, "inert", "common"],
  // Vertex passes these bodies to other makers' models as they are.
  [/:(stream)?rawpredict$/, "scanned", "common"],
  [/(:(stream)?generatecontent|:(count|compute)tokens|\/cachedcontents)$/, "scanned", "gemini"],
  [/\/cachedcontents\/[^/]+$/, "scanned", "gemini"],
  [/:batchgeneratecontent$/, "scanned", "gemini-batches"],
  [/:(batch|asyncbatch)?embedcontents?$/, "inert", "gemini"],
  [/\/publishers\/google\/models\/[^/]*embedding[^/]*:predict$/, "inert", "gemini"],
  [
    /\/model\/(\w+\.)?(amazon|cohere)\.(titan-|nova-2-multimodal-)?embed[^/]*\/invoke$/,
    "inert",
    "bedrock",
  ],
  [/\/model\/[^/]+\/count-tokens$/, "inert", "bedrock"],
  [/\/model\/[^/]+\/(converse(-stream)?|invoke(-with-response-stream)?)$/, "scanned", "bedrock"],
];

/** Bedrock's clients escape the colons and slashes in a model's id. */
const BEDROCK_MODEL = /\/model\/[^/]+(?=\/(converse|invoke|count-tokens)[a-z-]*$)/;

export function routeOf(pathname: string): Route {
  const plain = pathname.replace(BEDROCK_MODEL, (model) =>
    model.includes("..") ? model : model.replace(/%(3a|2f)/gi, ":"),
  );
  // Servers disagree on escapes, parameters and dots, so one path could name two routes.
  if (/[^\w.~:@/-]|\.(\/|$)/.test(plain)) return { handling: "odd", api: "common" };
  const path = plain.toLowerCase().replace(/\/+/g, "/").replace(/\/$/, "");
  const [, handling = "unknown", api = "common"] = ROUTES.find(([end]) => end.test(path)) ?? [];
  return { handling, api };
}

const RECORDS =
  /(\/batches|:batchgeneratecontent|[_:](count|compute)?tokens|\/(conversations|cachedcontents)(\/[\w-]+)?|\/items)\/*$/i;

/** These answer with a record or a count. Refusing that would hide a batch that has been created. */
export const hasNoAnswer = (pathname: string) =>
  RECORDS.test(pathname) && !/\/(messages|responses|completions|complete)\/*$/i.test(pathname);

/** Where a reply is fetched later, as in background mode. */
export const isStoredReply = (pathname: string) =>
  /\/(responses|chat\/completions)\/+[^/]+\/*$/i.test(pathname);

/** Its body is a credential, which must arrive as it is. */
export const isSignIn = (pathname: string) => /\/oauth\/+token\/*$/i.test(pathname);

/** What is sent here stays with the provider, and comes before the turns of later requests. */
export const storesHistory = (pathname: string) =>
  /\/(conversations|cachedcontents)\b/i.test(pathname);
