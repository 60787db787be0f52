// @vitest-environment jsdom

import "../real.mjs";
