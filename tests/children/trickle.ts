// trickle.ts FILE: writes ten digits, slowly, as a program that knows nothing of this library.
import fs from "node:fs";
import process from "node:process";

for (let i = 0; i < 10; i++) {
  await new Promise((resolve) => setTimeout(resolve, 30));
  fs.appendFileSync(process.argv[2], `${i}`);
}
