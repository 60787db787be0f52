// build.js puts this at the top of each entry point.
import "../mod.ts";
