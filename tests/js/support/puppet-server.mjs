// An MCP server that does what its test tells it over a socket, so that a test can play both ends.

import { connect } from "node:net";

const test = connect(Number(process.argv[2]), "127.0.0.1");
process.stdin.pipe(test);
test.pipe(process.stdout);
