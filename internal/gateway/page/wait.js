// Goes on by itself once the other device has answered.
const waiting = setInterval(async () => {
  const reply = await fetch(location.href).catch(() => null);
  if (!reply?.ok || (await reply.text()).includes('<p class="number"' + ' id="number">')) return;
  clearInterval(waiting);
  location.reload();
}, 2000);
