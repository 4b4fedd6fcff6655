// Serves discovery, keys and the client credentials grant on a free port, and prints its URL.
import { Buffer } from "node:buffer";
import { generateKeyPairSync, sign } from "node:crypto";
import { createServer } from "node:http";
import { stdout } from "node:process";
import { text } from "node:stream/consumers";
import { URLSearchParams } from "node:url";

const { publicKey, privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const encoded = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");
let issuer;
let issued = 0;
let expireNext = false;

function token(form) {
  const client = form.get("client_id");
  if (form.get("grant_type") !== "client_credentials" || form.get("client_secret") !== `secret-of-${client}`) {
    return { error: "invalid_client" };
  }
  const exp = Math.floor(Date.now() / 1000) + (expireNext ? -3600 : 3600);
  expireNext = false;
  issued += 1;
  const claims = { iss: issuer, aud: form.get("audience"), sub: client, azp: client, jti: `${issued}`, exp };
  const signed = `${encoded({ alg: "RS256", kid: "1" })}.${encoded(claims)}`;
  const signature = sign("sha256", Buffer.from(signed), privateKey).toString("base64url");
  return { access_token: `${signed}.${signature}`, token_type: "Bearer", expires_in: 3600 };
}

const routes = {
  "/.well-known/openid-configuration": () => ({ issuer, jwks_uri: `${issuer}/keys` }),
  "/keys": () => ({ keys: [{ ...publicKey.export({ format: "jwk" }), kid: "1", alg: "RS256", use: "sig" }] }),
  "/token": token,
  "/issued": () => issued,
  "/expire-next": () => (expireNext = true),
};

const server = createServer(async (request, response) => {
  const answer = routes[request.url]?.(new URLSearchParams(await text(request))) ?? { error: "not_found" };
  response.writeHead(answer.error ? 401 : 200, { "content-type": "application/json" });
  response.end(JSON.stringify(answer));
});
server.listen(0, "127.0.0.1", () => {
  issuer = `http://127.0.0.1:${server.address().port}`;
  stdout.write(`${issuer}\n`);
});
