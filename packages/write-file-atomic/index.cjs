module.exports = require("@intact/fs/write-file-atomic");
