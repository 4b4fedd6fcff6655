import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { expect } from "@playwright/test";
import { freePort } from "./backend";

export const PASSWORD = "correct horse";
export const CLIENT_SECRET = "the-client-secret-of-the-tests";
const REALM = "orchard";

export interface Account {
  username: string;
  name: string;
  email: string;
  emailVerified?: boolean;
  roles?: string[];
}

/** A real Keycloak from WHOCAN_TEST_KEYCLOAK, with its data in memory. */
export class Keycloak {
  /** Another site than 127.0.0.1, as a real provider is, so that SameSite has its say. */
  readonly origin: string;
  readonly issuer: string;
  private log = "";

  private constructor(
    private readonly child: ChildProcess,
    port: number,
  ) {
    this.origin = `http://localhost:${port}`;
    this.issuer = `${this.origin}/realms/${REALM}`;
    for (const stream of [child.stdout, child.stderr]) {
      stream?.on("data", (chunk: Buffer) => (this.log += chunk.toString()));
    }
  }

  static async start(): Promise<Keycloak> {
    const home = process.env.WHOCAN_TEST_KEYCLOAK;
    if (!home) throw new Error("Set WHOCAN_TEST_KEYCLOAK to the folder of an unpacked Keycloak.");
    const port = await freePort();
    const flags = ["start-dev", "--db=dev-mem", "--http-host=127.0.0.1", `--http-port=${port}`];
    const env = {
      ...process.env,
      KC_BOOTSTRAP_ADMIN_USERNAME: "admin",
      KC_BOOTSTRAP_ADMIN_PASSWORD: PASSWORD,
      JAVA_OPTS_APPEND: "-XX:TieredStopAtLevel=1",
    };
    // In a group of its own, so that stopping it reaches the Java behind the script.
    return new Keycloak(spawn(join(home, "bin/kc.sh"), flags, { env, detached: true }), port);
  }

  /** Waits for it, and makes the realm that docs/sign-in.md describes. */
  async prepare(whocan: string, accounts: Account[]) {
    const isUp = () => {
      if (this.child.exitCode !== null) throw new Error(`Keycloak stopped:\n${this.log}`);
      return this.adminToken().then(Boolean, () => false);
    };
    await expect.poll(isUp, { timeout: 600_000, intervals: [1000] }).toBe(true);
    const audience = {
      name: "api",
      protocol: "openid-connect",
      protocolMapper: "oidc-audience-mapper",
      config: { "included.custom.audience": "whocan-api", "access.token.claim": "true" },
    };
    const client = { secret: CLIENT_SECRET, directAccessGrantsEnabled: true };
    await this.admin("POST", "", {
      realm: REALM,
      enabled: true,
      roles: { realm: [{ name: "designer" }] },
      clients: [
        {
          ...client,
          clientId: "whocan",
          redirectUris: [`${whocan}/auth/callback`],
          attributes: { "post.logout.redirect.uris": `${whocan}/sign-in`, "pkce.code.challenge.method": "S256" },
        },
        { ...client, clientId: "application", protocolMappers: [audience] },
      ],
      users: accounts.map(({ name, roles = [], emailVerified = true, ...account }) => ({
        ...account,
        firstName: name.split(" ")[0],
        lastName: name.split(" ")[1],
        emailVerified,
        enabled: true,
        realmRoles: roles,
        credentials: [{ type: "password", value: PASSWORD }],
      })),
    });
  }

  async tokens(client: string, username: string, realm = REALM): Promise<Record<string, string>> {
    const form = { grant_type: "password", scope: "openid", client_id: client, client_secret: CLIENT_SECRET };
    const answer = await fetch(`${this.origin}/realms/${realm}/protocol/openid-connect/token`, {
      method: "POST",
      body: new URLSearchParams({ ...form, username, password: PASSWORD }),
    });
    if (!answer.ok) throw new Error(await answer.text());
    return (await answer.json()) as Record<string, string>;
  }

  async deleteRole(name: string) {
    await this.admin("DELETE", `/${REALM}/roles/${name}`);
  }

  /** Signs with a new key from now on. */
  async rotateKey() {
    await this.admin("POST", `/${REALM}/components`, {
      name: "rotated",
      providerId: "rsa-generated",
      providerType: "org.keycloak.keys.KeyProvider",
      config: { priority: ["1000"] },
    });
  }

  async stop() {
    if (this.child.pid && this.child.exitCode === null) {
      process.kill(-this.child.pid, "SIGKILL");
      await once(this.child, "exit");
    }
  }

  private async adminToken() {
    return (await this.tokens("admin-cli", "admin", "master")).access_token;
  }

  private async admin(method: string, path: string, body?: object) {
    const answer = await fetch(`${this.origin}/admin/realms${path}`, {
      method,
      headers: { authorization: `Bearer ${await this.adminToken()}`, "content-type": "application/json" },
      body: JSON.stringify(body),
    });
    expect(answer.ok, await answer.text()).toBe(true);
  }
}
