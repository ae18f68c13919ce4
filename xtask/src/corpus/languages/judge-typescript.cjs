// Reads a path from each line, and prints "valid" if TypeScript's parser takes the file, and
// otherwise its first error.
const fs = require("node:fs");
const typescript = require("../../../../target/tools/typescript/node_modules/typescript");

for (const path of fs.readFileSync(0, "utf8").split("\n").filter(Boolean)) {
  const text = fs.readFileSync(path, "utf8");
  const file = typescript.createSourceFile("a.ts", text, typescript.ScriptTarget.Latest);
  const [error] = file.parseDiagnostics;
  console.log(error ? JSON.stringify(error.messageText) : "valid");
}
