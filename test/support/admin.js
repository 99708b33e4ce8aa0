/** Node-RED with `adminAuth` on, and its admin routes as a user calls them. */
const PASSWORD = "password";
/** bcrypt of that password, at the lowest cost. */
const HASH = "$2b$04$8qOy.szF2GeEoDRIbHZ4Uu1y/KXZqIVvt7tUslLZtmGKa5IDVB/Rm";

/** The setting for these users: `{ name: permissions }`. */
function adminAuth(users) {
  const list = Object.entries(users).map(([username, permissions]) => ({ username, permissions, password: HASH }));
  return { type: "credentials", users: list };
}

/** Gives `{ status, text }`. */
async function post(url, body, token) {
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(url, { method: "POST", headers, body: JSON.stringify(body) });
  return { status: response.status, text: await response.text() };
}

async function tokenOf(url, username) {
  const login = { client_id: "node-red-editor", grant_type: "password", scope: "", username, password: PASSWORD };
  const { status, text } = await post(`${url}/auth/token`, login);
  status.should.equal(200, text);
  return JSON.parse(text).access_token;
}

module.exports = { PASSWORD, adminAuth, post, tokenOf };
