// The tests of mocked.cjs, for a runner that has put this `memfs` in the place of `fs`.

const mocked = require("./mocked.cjs");

module.exports = ({ memfs: { fs, vol }, ...rest }) => {
  function reset(dir) {
    vol.reset();
    vol.mkdirSync(dir, { recursive: true });
  }
  mocked({ ...rest, fs, reset });
};
