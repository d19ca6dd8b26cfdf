// The page's data, and which deputy the reader follows.

const DATA = JSON.parse(document.getElementById("data").textContent);

function unpack({ dtype, bdata }) {
  const text = atob(bdata), bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return dtype === "f4" ? new Float32Array(bytes.buffer) : bytes;
}

function rowsOf(packed) {
  const values = unpack(packed), count = parseInt(packed.shape), width = values.length / count;
  return Array.from({ length: count }, (_, row) => values.subarray(row * width, (row + 1) * width));
}

const following = {
  deputy: DATA.followed?.deputies[0],
  listeners: [],
  menu: document.querySelector("#follow select"),

  // A large swarm's report holds the histories of only some deputies.
  choose(deputy) {
    if (!DATA.followed?.deputies.includes(deputy)) return;
    this.menu.value = this.deputy = deputy;
    this.listeners.forEach((listener) => listener());
  },
};

if (DATA.followed) {
  for (const k of [...DATA.followed.deputies].sort((a, b) => a - b)) following.menu.add(new Option(`deputy ${k}`, k));
  following.menu.value = following.deputy;
  following.menu.onchange = () => following.choose(Number(following.menu.value));
  following.menu.parentElement.hidden = DATA.followed.deputies.length < 2;
}
