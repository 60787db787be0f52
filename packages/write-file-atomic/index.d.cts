import writeFileAtomic = require("@intact/fs/write-file-atomic");
export = writeFileAtomic;
