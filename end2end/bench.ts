import { readFile } from "node:fs/promises";
import { expect, test } from "@playwright/test";
import { Server } from "./support/server";

const SAMPLES = 40;
const { WHOCAN_BENCH_RELATIONSHIPS: relationships = "", WHOCAN_BENCH_MODEL: model = "" } = process.env;

/** Ids in the first organization, drawn evenly and always in the same order. */
function sampler(text: string, prefix: string): () => string {
  const ids = [...new Set(text.match(new RegExp(`(?<=:)${prefix}\\d+`, "g")))];
  let turn = 0;
  return () => ids[Math.floor(((++turn * 0.618_033_988_75) % 1) * ids.length)] ?? "";
}

async function row(name: string, request: () => Promise<Response>): Promise<string> {
  const times: number[] = [];
  for (let sample = 0; sample < SAMPLES; sample++) {
    const start = performance.now();
    const response = await request();
    const body = await response.text();
    times.push(performance.now() - start);
    expect(response.status, `${response.url}: ${body.slice(0, 300)}`).toBe(200);
  }
  times.sort((a, b) => a - b);
  const [median, p95] = [0.5, 0.95].map((share) => times[Math.ceil(share * SAMPLES) - 1]?.toFixed(0));
  return `| ${name} | ${median} | ${p95} |`;
}

test("pages and simulations", async () => {
  const server = await Server.start(model, [], relationships);
  const text = await readFile(relationships, "utf8");
  const [person, group, folder, document] = [sampler(text, "o0u"), sampler(text, "o0g"), sampler(text, "o0f"), sampler(text, "o0d")];
  const { token } = await server.api<{ token: string }>("POST", "/v1/dev/sign-in", { email: "o0u0@example.com" });
  const headers = { cookie: `whocan_session=${token}` };
  const why = () => `/resources/document:${document()}/why/user:${person()}`;
  const pages: Record<string, () => string> = {
    Overview: () => "",
    People: () => "/people",
    Search: () => `?dialog=search&find=${person()}`,
    "A person": () => `/people/${person()}`,
    "An admin, who reaches everything": () => "/people/o0u1",
    "Two people compared": () => `/people/${person()}/compare/${person()}`,
    Groups: () => "/groups",
    "A group": () => `/groups/${group()}`,
    "A group's reach": () => `/groups/${group()}/reach`,
    Resources: () => "/resources",
    "A folder": () => `/resources/folder:${folder()}`,
    "The share dialog": () => `/resources/document:${document()}?dialog=share`,
    "Who has access": () => `/resources/document:${document()}/people`,
    Why: why,
    "Why, as of a revision": () => `${why()}?as_of=1`,
    Timeline: () => `${why()}/timeline`,
    Invitations: () => "/invitations",
    "Audit log": () => "/audit",
    Settings: () => "/settings",
  };
  const changes: Record<string, () => object> = {
    "a group gets a folder": () => ({ kind: "grant", resource: `folder:${folder()}`, role: "editor", subject: `group:${group()}` }),
    "a person joins a group": () => ({ kind: "add_to_group", group: group(), member: `user:${person()}` }),
    "a group is deleted": () => ({ kind: "delete_group", group: group() }),
    "a document is moved": () => ({ kind: "move", resource: `document:${document()}`, parent: `folder:${folder()}` }),
    "a folder is moved to the top": () => ({ kind: "move", resource: `folder:${folder()}`, parent: null }),
    "a member becomes an admin": () => ({ kind: "change_role", person: person(), role: "admin" }),
  };
  const rows = ["| | Median, ms | p95, ms |", "|---|---|---|"];
  try {
    for (const [name, path] of Object.entries(pages)) {
      rows.push(await row(name, () => fetch(`${server.url}/o/o0${path()}`, { headers })));
    }
    for (const [name, change] of Object.entries(changes)) {
      const body = () => JSON.stringify({ organization: "o0", changes: [change()] });
      const authorization = `Bearer ${token}`;
      rows.push(await row(`Simulation: ${name}`, () => fetch(`${server.url}/v1/simulate`, { method: "POST", headers: { authorization }, body: body() })));
    }
  } finally {
    console.log(rows.join("\n"));
    await server.stop();
  }
});
