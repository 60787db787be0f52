/** A test holds this to deno.json and package.json. */
export const VERSION = "0.1.0";
