// A real OpenID provider, npm's oidc-provider, set up to issue the tokens that Okta, Entra or Auth0 do.
//
//   node oidc-provider.js okta|entra|auth0 WHOCAN_URL
//
// It prints its issuer, and stops when its input closes. The Rust tests in crates/api use it.
// A browser signs in by sending the account's claims, as JSON in the `x-account` header.
import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import process from "node:process";
import Provider from "oidc-provider";

/** @typedef {Record<string, unknown>} Claims */
/** @typedef {Claims & { id: string }} Account */
/**
 * @typedef {object} Shape
 * @property {string} path What follows the origin in the issuer.
 * @property {(account: Account) => Claims} idToken
 * @property {(account: Account) => Claims} userInfo
 * @property {(account: Account, client: string) => Claims} accessToken
 * @property {Partial<import("oidc-provider").ClientMetadata>} client
 */

const TENANT = "11111111-2222-3333-4444-555555555555";
const API = "https://api.whocan.test";

/** @type {Record<string, Shape>} */
const shapes = {
  // Groups are only in the user info, here signed. An access token's subject is the login.
  okta: {
    path: "/oauth2/default",
    idToken: ({ email }) => ({ email, ver: 1 }),
    userInfo: ({ email, groups }) => ({ email, email_verified: true, groups }),
    accessToken: ({ id, email }, cid) => ({ sub: email, uid: id, cid, ver: 1, scp: ["api"] }),
    client: { userinfo_signed_response_alg: "RS256" },
  },
  // The subject differs for each application, and access tokens have the older issuer.
  entra: {
    path: `/${TENANT}/v2.0`,
    idToken: ({ id, groups }) => ({ oid: id, tid: TENANT, groups, login_hint: "opaque-hint" }),
    userInfo: () => ({}),
    accessToken: ({ id, groups, tenant = TENANT }, appid) => {
      return { iss: `https://sts.windows.net/${String(tenant)}/`, oid: id, tid: tenant, appid, groups, scp: "api" };
    },
    client: { subject_type: "pairwise" },
  },
  // The issuer ends in a slash. The organization and the roles are those of this one sign-in.
  auth0: {
    path: "/",
    idToken: ({ org_id, roles }) => ({ org_id, "https://whocan.test/roles": roles }),
    userInfo: () => ({}),
    accessToken: ({ org_id }, azp) => ({ org_id, azp, scope: "api" }),
    client: { backchannel_logout_session_required: true },
  },
};

const [name = "", whocan = ""] = process.argv.slice(2);
const shape = shapes[name];
if (!shape) throw new Error(`Choose among ${Object.keys(shapes).join(", ")}.`);

const server = createServer().listen(0, "127.0.0.1");
await once(server, "listening");
const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
const issuer = `http://127.0.0.1:${port}${shape.path}`;

/** @type {Map<string, Account>} */
const accounts = new Map();
/** @param {string} id */
const account = (id) => accounts.get(id) ?? { id };
const client = { client_secret: "secret", redirect_uris: [`${whocan}/auth/callback`], ...shape.client };

const provider = new Provider(issuer, {
  clients: [
    {
      ...client,
      client_id: "whocan",
      post_logout_redirect_uris: [`${whocan}/sign-in`],
      backchannel_logout_uri: `${whocan}/auth/backchannel-logout`,
    },
    { ...client, client_id: "application" },
  ],
  jwks: { keys: [generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" })] },
  cookies: { keys: ["only-for-tests"] },
  claims: { openid: ["sub", ...Object.keys({ ...shape.idToken({ id: "" }), ...shape.userInfo({ id: "" }) })] },
  conformIdTokenClaims: false,
  subjectTypes: ["public", "pairwise"],
  pairwiseIdentifier: (_, id, { clientId }) => `${clientId}-${id}`,
  pkce: { required: () => false },
  // The default wait for a back-channel logout is too short for a busy machine.
  httpOptions: () => ({ signal: globalThis.AbortSignal.timeout(60_000) }),
  ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
  findAccount: (_, id) => ({
    accountId: id,
    claims: (use) => ({ sub: id, ...(use === "id_token" ? shape.idToken : shape.userInfo)(account(id)) }),
  }),
  features: {
    devInteractions: { enabled: false },
    backchannelLogout: { enabled: true },
    jwtUserinfo: { enabled: true },
    resourceIndicators: {
      useGrantedResource: () => true,
      getResourceServerInfo: () => ({ scope: "api", accessTokenFormat: "jwt" }),
    },
    rpInitiatedLogout: { logoutSource: (context, form) => void (context.body = form) },
  },
  formats: {
    customizers: {
      // None of the three marks its access tokens as RFC 9068 asks.
      jwt: (_, token, jwt) => {
        const claims = shape.accessToken(account("accountId" in token ? token.accountId : ""), token.clientId ?? "");
        jwt.header = { typ: "JWT" };
        jwt.payload = { ...jwt.payload, scope: undefined, client_id: undefined, ...claims };
        return jwt;
      },
    },
  },
});
provider.on("server_error", (_, error) => process.stderr.write(`${error.stack}\n`));
provider.on("backchannel.error", (_, error) => process.stderr.write(`${error.stack}\n`));

/**
 * Signs the account in, and consents to everything.
 * @param {import("node:http").IncomingMessage} request
 * @param {import("node:http").ServerResponse} response
 */
async function signIn(request, response) {
  /** @type {unknown} */
  const sent = JSON.parse(String(request.headers["x-account"]));
  const claims = /** @type {Account} */ (sent);
  accounts.set(claims.id, claims);
  const { params } = await provider.interactionDetails(request, response);
  const grant = new provider.Grant({ accountId: claims.id, clientId: String(params.client_id) });
  grant.addOIDCScope("openid");
  grant.addResourceScope(API, "api");
  const result = { login: { accountId: claims.id }, consent: { grantId: await grant.save() } };
  await provider.interactionFinished(request, response, result);
}

const serve = provider.callback();
const mount = shape.path.replace(/\/$/, "");
server.on("request", (request, response) => {
  const url = request.url ?? "";
  if (url.startsWith("/interaction/")) return void signIn(request, response);
  // This is how the library learns the path that it is mounted at.
  void serve(Object.assign(request, { originalUrl: url, url: url.slice(mount.length) }), response);
});
process.stdin.on("end", () => process.exit()).resume();
process.stdout.write(`issuer ${issuer}\n`);
