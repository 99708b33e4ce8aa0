const REASONS: Readonly<Record<number, string>> = {
  0: "Node-RED does not answer",
  401: "You are not permitted to do this; log in as a user who may change flows",
  413: "This is more than Node-RED accepts at once; give the file's path, or raise apiMaxLength in settings.js",
};

/** Calls a route of `nodes/shared/routes.ts`. Rejects with an error whose message is for the user. */
export function request<T extends object>(route: string, body: object = {}): Promise<T> {
  return new Promise((resolve, reject) => {
    // Only a relative URL gets the editor's access token.
    void $.ajax({ url: route, method: "POST", contentType: "application/json", data: JSON.stringify(body) })
      .done((answer: T | { problem: string }) =>
        "problem" in answer ? reject(new Error(answer.problem)) : resolve(answer),
      )
      .fail(({ status }) => reject(new Error(REASONS[status] ?? `Node-RED answered with status ${status}`)));
  });
}
