// A double click would send two mails, or put "no longer waiting" in the place of Moodle's answer.
let pressed = { form: null, at: 0 };
addEventListener("submit", (event) => {
  const form = event.target;
  if (form === pressed.form && event.timeStamp - pressed.at < 3000) return event.preventDefault();
  pressed = { form, at: event.timeStamp };
  if (form.id !== "continue") return;
  // The page stays if the answer is a download.
  form.querySelector("button").disabled = true;
  for (const text of document.querySelectorAll(".swap > *")) text.hidden = !text.hidden;
});
