// limit.ts: prints how many open files the library takes this process to be allowed.
import { currentFileSystem } from "../../runtime/current.ts";

console.log(`${currentFileSystem().processes.descriptorLimit()}`);
