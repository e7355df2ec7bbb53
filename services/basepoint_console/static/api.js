// Talks to the API. The token lives in this tab only, and never stays in an address.

export const token = {
  get: () => sessionStorage.getItem("token"),
  set: (value) => (value ? sessionStorage.setItem("token", value) : sessionStorage.removeItem("token")),
};

async function send(path, options = {}) {
  const headers = token.get() ? { Authorization: `Bearer ${token.get()}` } : {};
  const response = await fetch(`/api/${path}`, { ...options, headers: { ...headers, ...options.headers } });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  const reasons = body.violations?.map((each) => `${each.message} (${each.section})`).join("; ");
  const detail = Array.isArray(body.detail) ? body.detail.map((each) => each.msg).join("; ") : body.detail;
  throw Object.assign(new Error(reasons || detail || response.statusText), { status: response.status });
}

export const get = async (path, options) => (await send(path, options)).json();

export const post = (path, body) =>
  get(path, { method: "POST", body: body && JSON.stringify(body), headers: { "Content-Type": "application/json" } });

export async function download(path, name) {
  const href = URL.createObjectURL(await (await send(path)).blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10000);
}

export function query(values) {
  const text = new URLSearchParams(Object.entries(values).filter(([, value]) => value)).toString();
  return text && `?${text}`;
}
