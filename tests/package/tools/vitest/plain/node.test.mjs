import "../real.mjs";
