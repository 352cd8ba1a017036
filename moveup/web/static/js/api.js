// Requests to the service. Paths are relative, so the page also works under a proxy's prefix.

const PATIENCE_MS = 120_000;

export async function request(path, { method = "GET", body, token } = {}) {
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  let response;
  try {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    response = await fetch(`v1/${path}`, { method, headers, signal, body: body && JSON.stringify(body) });
  } catch (cause) {
    throw new Error("the service does not answer", { cause });
  }
  const isJson = response.headers.get("Content-Type")?.includes("json") && response.status !== 204;
  const answer = isJson ? await response.json() : null;
  if (!response.ok) throw new Error(answer?.detail ?? `the service answered ${response.status}`);
  return answer;
}

export function regionPath(region, subject, query = {}) {
  const search = new URLSearchParams(query).toString();
  return `regions/${encodeURIComponent(region)}/${subject}${search && `?${search}`}`;
}
