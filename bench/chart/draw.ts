// Draws the ratios. Its libraries stand apart, so that installing from Git does not download them.

import process from "node:process";
import { json } from "node:stream/consumers";
import * as vega from "vega";
import { compile } from "vega-lite";
import { capital } from "../report.ts";
import { peerRows, ratioOf } from "../rows.ts";

function chart(results) {
  const values = peerRows.flatMap((row) =>
    Object.entries(results).filter(([, works]) => works[row.work]).map(([runtime, works]) => {
      const [low, middle, high] = ratioOf(works[row.work], row);
      const label = `${row.title}: ${row.against}`;
      return { label, runtime: capital(runtime), low, middle, high, even: 1 };
    })
  );
  const x = (field) => ({
    field,
    type: "quantitative",
    scale: { type: "log", nice: false, padding: 12 },
    axis: { values: [0.2, 0.5, 1, 2, 5, 10, 20], format: "~g" },
    title: "Times as fast as write-file-atomic: median and quartiles. Right is better.",
  });
  const byRuntime = { yOffset: { field: "runtime" }, color: { field: "runtime", title: null } };
  const { spec } = compile({
    data: { values },
    width: 420,
    height: { step: 9 },
    background: "white",
    encoding: { y: { field: "label", sort: null, title: null, axis: { labelLimit: 480 } } },
    layer: [
      { mark: "rule", encoding: { x: x("low"), x2: { field: "high" }, ...byRuntime } },
      { mark: { type: "circle", opacity: 1 }, encoding: { x: x("middle"), ...byRuntime } },
      { mark: { type: "tick", color: "black" }, encoding: { x: x("even") } },
    ],
  });
  return new vega.View(vega.parse(spec), { renderer: "none" }).toSVG();
}

process.stdout.write(await chart(await json(process.stdin)));
