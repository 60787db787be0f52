export * from "@intact/fs/write-file-atomic";
export { default } from "@intact/fs/write-file-atomic";
