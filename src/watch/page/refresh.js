// Swaps in each update, and keeps the last one once the run has ended.
const updates = new EventSource("updates");
updates.onmessage = (event) => {
  const update = JSON.parse(event.data);
  for (const part of ["search", "solution"]) {
    if (update[part] !== null) document.getElementById(part).innerHTML = update[part];
  }
  if (update.last) updates.close();
};
// The browser tries again by itself, and so finds a coordinator that has been restarted.
updates.onerror = () => {
  document.querySelector("dd").textContent = "no connection";
};
