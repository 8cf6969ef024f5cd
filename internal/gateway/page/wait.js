// Goes on by itself once the other device has answered, or the wait has ended.
const waiting = setInterval(async () => {
  const reply = await fetch(location.href).catch(() => null);
  if (!reply || reply.status >= 500 || (await reply.text()).includes('<p class="number"' + ' id="number">')) return;
  clearInterval(waiting);
  location.reload();
}, 2000);
