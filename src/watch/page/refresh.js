// Swaps in the latest page each second, and keeps the last one once the run has ended.
async function refresh() {
  try {
    const text = await (await fetch(location.href, { cache: "no-store" })).text();
    const page = new DOMParser().parseFromString(text, "text/html");
    document.querySelector("main").replaceWith(page.querySelector("main"));
    setTimeout(refresh, 1000);
  } catch {
    document.querySelector("dd").textContent = "ended";
  }
}
setTimeout(refresh, 1000);
