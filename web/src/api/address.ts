// Where the app and the API are. The server gives each page a base element, so a stage prefix needs no setting.

export const appRoot = new URL(document.baseURI);
export const apiRoot = new URL("..", appRoot);

/** A link that the server made to itself. Behind a proxy the server may not know its prefix, and the page does. */
export function ownLink(link: string): string {
  const url = new URL(link, apiRoot);
  const lacksPrefix = url.origin === apiRoot.origin && /^\/(signed|shared|app)\//.test(url.pathname);
  return lacksPrefix ? new URL(`.${url.pathname}${url.search}${url.hash}`, apiRoot).href : url.href;
}
