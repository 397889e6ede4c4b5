/** Imports a peer from this folder's packages. By name at run time, as they are not installed for the type check. */
export const importPeer = (/** @type {string} */ name) => import(name);
