// transfer.ts JOURNAL FROM TO COUNT: moves 1 from one file to the other, COUNT times.
import process from "node:process";
import { transactionSync } from "../../mod.ts";

const [journal, from, to, count] = process.argv.slice(2);
for (let i = 0; i < Number(count); i++) {
  transactionSync(journal, (tx) => {
    for (const [file, amount] of [[from, -1], [to, 1]]) {
      tx.write(file, String(Number(tx.readText(file)) + amount));
    }
  });
}
