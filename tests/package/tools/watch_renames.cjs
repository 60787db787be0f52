// A preload. It notes in $RENAMES each file onto which one of the library's temporary files is renamed.

const fs = require("node:fs");
const process = require("node:process");

for (const name of ["rename", "renameSync"]) {
  const real = fs[name];
  fs[name] = (from, to, ...rest) => {
    if (String(from).includes(".intact-tmp-")) fs.appendFileSync(process.env.RENAMES, `${to}\n`);
    return real(from, to, ...rest);
  };
}
