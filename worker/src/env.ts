/** The Worker's secrets, variables and bindings, in the form that Hono takes. */
export interface AppEnv {
  Bindings: {
    /** The key that callers must send. Without it the API refuses every request. */
    PROMPTSIEVE_KEY?: string;
  };
}
