import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

export const ROOT = resolve(import.meta.dirname, "../..");
const BINARY =
  process.env.WHOCAN_TEST_BINARY ??
  resolve(ROOT, process.env.CARGO_TARGET_DIR ?? "target", "debug/whocan");
export const ADMIN_KEY = "the-key-of-the-browser-tests-0123456789";

/** A `whocan serve` with a database of its own. */
export class Server {
  log = "";
  url = "";

  private constructor(
    private readonly child: ChildProcess,
    private readonly folder: string,
  ) {
    for (const stream of [child.stdout, child.stderr]) {
      stream?.on("data", (chunk: Buffer) => (this.log += chunk.toString()));
    }
  }

  /** In development mode. Without a model, the server holds the sample company. */
  static start(model?: string, more: string[] = [], relationships?: string): Promise<Server> {
    const ofModel = model ? ["--model", model] : [];
    const imported = relationships ? [relationships, ...ofModel] : undefined;
    return Server.configured("", ["--dev", "--listen", "127.0.0.1:0", ...more, ...ofModel], imported);
  }

  /** With this as its whocan.toml, after `whocan import` with any arguments for it. */
  static async configured(settings: string, flags: string[] = [], imported?: string[]): Promise<Server> {
    const folder = await mkdtemp(join(tmpdir(), "whocan-"));
    await writeFile(join(folder, "whocan.toml"), settings);
    const database = `--database=sqlite://${folder}/whocan.db`;
    if (imported) execFileSync(BINARY, ["import", database, ...imported]);
    const child = spawn(BINARY, ["serve", database, ...flags], {
      cwd: folder,
      env: { WHOCAN_ADMIN_KEY: ADMIN_KEY },
    });
    const server = new Server(child, folder);
    server.url = await new Promise((ready, fail) => {
      child.stdout.on("data", () => {
        const url = /ready at (\S+)\n/.exec(server.log)?.[1];
        if (url) ready(url);
      });
      child.on("error", fail);
      child.on("close", () => fail(new Error(`The server stopped:\n${server.log}`)));
    });
    return server;
  }

  /** Calls the API with the admin key. */
  async api<T>(method: string, path: string, body?: object): Promise<T> {
    const response = await fetch(this.url + path, {
      method,
      headers: { authorization: `Bearer ${ADMIN_KEY}`, "content-type": "application/json" },
      body: JSON.stringify(body),
    });
    if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`);
    return (await response.json()) as T;
  }

  /** What an application would be told. */
  async allows(subject: string, permission: string, resource: string): Promise<boolean> {
    const question = { subject, permission, resource };
    return (await this.api<{ allowed: boolean }>("POST", "/v1/check", question)).allowed;
  }

  async stop() {
    if (this.child.exitCode === null && this.child.signalCode === null) {
      this.child.kill("SIGKILL");
      await once(this.child, "exit");
    }
    await rm(this.folder, { recursive: true });
  }
}
