/**
 * The `intact` command. Importing this module runs it; it exports nothing.
 *
 * ```sh
 * sort big.txt | deno run -A jsr:@intact/fs/cli write big.txt
 * ```
 *
 * @module
 */

import process from "node:process";
import { main } from "./main.ts";

// A read of standard input that was abandoned would keep the process alive.
main(process.argv.slice(2)).then((code) => process.exit(code));
