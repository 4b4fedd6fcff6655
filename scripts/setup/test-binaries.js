// Reads cargo's JSON messages, and prints the folder and path of each test binary of the packages
// whose folders are given.
import { dirname } from "node:path";
import { argv, stdin, stdout } from "node:process";
import { text } from "node:stream/consumers";

const messages = (await text(stdin)).trim().split("\n").map((line) => JSON.parse(line));
const tests = messages.filter((message) => message.executable && message.profile.test);

for (const folder of argv.slice(2)) {
  const found = tests.filter((test) => dirname(test.manifest_path).endsWith(`/${folder}`));
  if (found.length === 0) throw new Error(`${folder} has no tests`);
  for (const test of found) stdout.write(`${folder}\t${test.executable}\n`);
}
