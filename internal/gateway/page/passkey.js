(() => {
  const form = document.getElementById("passkey");
  const failed = document.getElementById("passkey-failed");
  const decode = (text) => Uint8Array.from(atob(text.replace(/-/g, "+").replace(/_/g, "/")), (c) => c.charCodeAt(0));
  const encode = (bytes) =>
    btoa(String.fromCharCode(...new Uint8Array(bytes))).replace(/\+/g, "-").replace(/\//g, "_").replace(/=/g, "");
  let asking;

  async function ask() {
    // A browser refuses a second request while one is open.
    asking?.abort();
    const { signal } = (asking = new AbortController());
    failed.hidden = true;
    try {
      const publicKey = JSON.parse(form.dataset.options);
      publicKey.challenge = decode(publicKey.challenge);
      for (const key of publicKey.allowCredentials) key.id = decode(key.id);
      const { id, type, response } = await navigator.credentials.get({ publicKey, signal });
      form.elements.code.value = JSON.stringify({
        id,
        rawId: id,
        type,
        response: {
          clientDataJSON: encode(response.clientDataJSON),
          authenticatorData: encode(response.authenticatorData),
          signature: encode(response.signature),
        },
      });
      form.submit();
    } catch {
      if (!signal.aborted) failed.hidden = false;
    }
  }

  document.getElementById("use-passkey").addEventListener("click", (event) => {
    event.preventDefault();
    ask();
  });
  ask();
})();
