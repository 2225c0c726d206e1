/** @param {string} id */
export const byId = (id) => document.getElementById(id);

/**
 * Wraps an event handler, so that a failure is shown on the page, as text.
 * @param {(event: Event) => unknown} action
 */
export const reporting = (action) => async (event) => {
  byId("error").textContent = "";
  try {
    await action(event);
  } catch (error) {
    byId("error").textContent = error.message;
  }
};
