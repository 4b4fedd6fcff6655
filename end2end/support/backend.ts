import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { expect } from "@playwright/test";

export type BackendKind = "spicedb" | "openfga";

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

/** A real SpiceDB or OpenFGA, with its data in memory. */
export class Backend {
  readonly token = "the-backend-token-of-the-tests";
  readonly url: string;
  private child?: ChildProcess;

  private constructor(
    readonly kind: BackendKind,
    private readonly grpc: string,
    private readonly http: string,
  ) {
    this.url = `http://${kind === "spicedb" ? grpc : http}`;
  }

  static async start(kind: BackendKind): Promise<Backend> {
    const backend = new Backend(kind, `127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`);
    await backend.run();
    return backend;
  }

  /** What makes `whocan serve` use it. */
  get flags(): string[] {
    return ["--backend", this.kind, "--backend-url", this.url, "--backend-token", this.token];
  }

  async run() {
    const own =
      this.kind === "spicedb"
        ? ["serve", "--http-enabled", `--grpc-preshared-key=${this.token}`, "--telemetry-endpoint=", "--skip-release-check"]
        : ["run", "--authn-method=preshared", `--authn-preshared-keys=${this.token}`, "--playground-enabled=false"];
    const shared = [`--grpc-addr=${this.grpc}`, `--http-addr=${this.http}`, "--metrics-enabled=false"];
    this.child = spawn(this.kind, [...own, ...shared], { stdio: "ignore" });
    const isReady = () => fetch(`http://${this.http}/healthz`).then((answer) => answer.ok, () => false);
    await expect.poll(isReady, { timeout: 60_000 }).toBe(true);
  }

  /** Grants a role straight on SpiceDB, as another application would. */
  async grant(document: string, relation: string, user: string) {
    const relationship = {
      resource: { objectType: "document", objectId: document },
      relation,
      subject: { object: { objectType: "user", objectId: user } },
    };
    const answer = await fetch(`http://${this.http}/v1/relationships/write`, {
      method: "POST",
      headers: { authorization: `Bearer ${this.token}` },
      body: JSON.stringify({ updates: [{ operation: "OPERATION_TOUCH", relationship }] }),
    });
    expect(answer.ok, await answer.text()).toBe(true);
  }

  async stop() {
    if (this.child?.kill("SIGKILL")) await once(this.child, "exit");
  }
}
