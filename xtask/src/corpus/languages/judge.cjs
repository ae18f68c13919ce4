// Reads a path from each line, and prints "valid" if V8 takes the file as a script or as a module,
// and otherwise both errors. Nothing is run. Node needs --experimental-vm-modules.
const fs = require("node:fs");
const vm = require("node:vm");

function verdict(source) {
  const errors = [];
  for (const Goal of [vm.Script, vm.SourceTextModule]) {
    try {
      new Goal(source);
      return "valid";
    } catch (error) {
      if (error.name !== "SyntaxError") throw error;
      errors.push(error.message);
    }
  }
  return JSON.stringify(errors);
}

for (const path of fs.readFileSync(0, "utf8").split("\n").filter(Boolean)) {
  console.log(verdict(fs.readFileSync(path, "utf8")));
}
