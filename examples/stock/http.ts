// The HTTP that the app needs, with nothing of Mortise in it.
import { Buffer } from "node:buffer";
import type { IncomingMessage, RequestListener } from "node:http";

export interface Reply {
  status: number;
  html?: string;
  text?: string;
  location?: string;
}

/** Answers a GET, or a POST if there is a `form`. */
export type Routes = (url: URL, form?: URLSearchParams) => Promise<Reply>;

const MAX_FORM_BYTES = 16_384;
const POLICY =
  "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'";

export function listener(routes: Routes): RequestListener {
  return async (request, response) => {
    const { status, html, text, location } = await answer(request, routes)
      .catch((error): Reply => {
        console.error(error);
        return { status: 500, text: "That failed. The server's log says why." };
      });
    response.writeHead(status, {
      "content-type": `text/${html ? "html" : "plain"}; charset=utf-8`,
      "content-security-policy": POLICY,
      ...location && { location },
    }).end(html ?? text);
  };
}

async function answer(
  request: IncomingMessage,
  routes: Routes,
): Promise<Reply> {
  const { host = "", origin } = request.headers;
  // Another site can point a name of its own at this machine.
  if (!/^(127\.0\.0\.1|localhost)(:\d+)?$/.test(host)) {
    return { status: 403, text: "Open this app at 127.0.0.1 or localhost." };
  }
  const url = new URL(`http://${host}${request.url}`);
  if (request.method === "GET" || request.method === "HEAD") return routes(url);
  if (request.method !== "POST") {
    return { status: 405, text: "Use GET or POST." };
  }
  // A browser names the site that a form is on, and a page cannot change that.
  if (origin !== url.origin) {
    return { status: 403, text: "Only this app's own forms may post here." };
  }
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) {
    size += chunk.length;
    if (size <= MAX_FORM_BYTES) chunks.push(chunk);
  }
  if (size > MAX_FORM_BYTES) {
    return { status: 413, text: "The form is too large." };
  }
  return routes(url, new URLSearchParams(Buffer.concat(chunks).toString()));
}
