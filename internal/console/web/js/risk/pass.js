// The help desk's pass: a code that confirms one person, once.
import { call, session } from '../api.js';
import { ask, tell } from '../ui/dialog.js';
import { h } from '../ui/dom.js';
import { field, select } from '../ui/fields.js';
import { moment } from '../ui/format.js';
import { notice } from '../ui/parts.js';

const lives = [['15m', '15 minutes'], ['1h', '1 hour'], ['4h', '4 hours']];

/** A button for those who may press it. Without a user, it asks for one. */
export const passButton = (user) => session.editor && session.passes &&
  h('button', { id: user ? `pass-${user}` : 'pass', 'aria-label': user ? `Issue a pass to ${user}` : null, onclick: () => issuePass(user) }, 'Issue a pass');

async function issuePass(user) {
  const name = h('input', { id: 'pass-user', required: true, maxLength: 100, autocomplete: 'off', autocapitalize: 'none', spellcheck: false });
  const life = select(lives, { value: '15m' });
  let pass;
  const issued = await ask({
    title: user ? `Issue a pass to ${user}` : 'Issue a pass',
    verb: 'Issue',
    content: [
      notice('warn', 'Someone who has stolen the password will ask for one too. First make sure who it is: in person, or by ringing a number that you already had.'),
      !user && field('Username', name),
      field('Valid for', life, 'It works once, and replaces any earlier pass.'),
    ],
    act: async () => { pass = await call('POST', 'pass', { query: { user: user ?? name.value }, body: { for: life.value } }); },
  });
  if (!issued) return;
  tell(`The pass for ${pass.user}`,
    h('p.pass', { translate: false }, pass.code),
    h('p', `Read it out to them. They type it on the page that asks them to confirm, before ${moment(pass.until)}.`),
    h('p.quiet', 'It cannot be shown again.'));
}
