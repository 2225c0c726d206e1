const DIST = new URL("../dist/", import.meta.url);

/**
 * Imports a module of `dist/` when it is first needed, so that the harness loads without a build.
 * @param {string} file Its path there, without the ending.
 */
export const built = (file) => import(new URL(`${file}.js`, DIST).href);
