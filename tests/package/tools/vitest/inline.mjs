// vi.mock reaches only the packages that Vitest is told to load itself. docs/migrating.md has this.
export default { test: { server: { deps: { inline: [/@intact\//, /write-file-atomic/] } } } };
