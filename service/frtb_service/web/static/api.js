// Calls to the service, in protobuf's JSON, with the caller's token.

export const token = {
  get: () => sessionStorage.getItem("token") ?? "",
  set: (text) => sessionStorage.setItem("token", text),
};

export class Failure extends Error {
  /** `code` is a gRPC status, such as "NOT_FOUND". */
  constructor({ error, code }) {
    super(error);
    this.code = code;
  }
}

async function post(name, request, signal) {
  const headers = { "Content-Type": "application/json" };
  if (token.get()) headers.Authorization = `Bearer ${token.get()}`;
  const body = JSON.stringify(request);
  const sent = fetch(`api/${name}`, { method: "POST", headers, body, signal });
  const response = await sent.catch(() => {
    throw new Failure({ error: "The server cannot be reached.", code: "UNAVAILABLE" });
  });
  if (response.ok) return response;
  const isOurs = response.headers.get("Content-Type")?.startsWith("application/json");
  throw new Failure(isOurs ? await response.json() : { error: await response.text() });
}

export async function call(name, request = {}, signal = null) {
  return (await post(name, request, signal)).json();
}

export async function download(name, request, fileName) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await post(name, request)).blob());
  link.download = fileName;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
