// Lets a Python test call a peer's functions: one JSON request a line in, one answer a line out.
const readline = require("node:readline");

const say = (message) => process.stdout.write(`${JSON.stringify(message)}\n`);
console.log = console.error; // node-opcua logs to standard output

module.exports = async function serve(commands) {
  const lines = readline.createInterface({ input: process.stdin });
  lines.on("close", () => process.exit(0)); // never outlive the test
  for await (const line of lines) {
    const { command, args } = JSON.parse(line);
    try {
      say({ result: (await commands[command](args)) ?? null });
    } catch (error) {
      say({ error: error.message });
    }
  }
};
