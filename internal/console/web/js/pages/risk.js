// Risk: who is at Medium or High and why, and the site's threat level.
import { get, session } from '../api.js';
import { clearPerson, clearThreat, setPerson, setThreat } from '../risk/overrides.js';
import { passButton } from '../risk/pass.js';
import { go, href } from '../router.js';
import { h } from '../ui/dom.js';
import { factorList } from '../ui/factors.js';
import { count, moment, sentence } from '../ui/format.js';
import { badge, card, empty, levelBadge, notice, pageHead } from '../ui/parts.js';

export async function risk({ user }, signal) {
  if (!session.live_risk) {
    return h('div.stack', pageHead('Risk', null, passButton()), h('div.card', empty('This gateway’s risk is fixed, or comes from another service, so it cannot be seen or set here. Each decision still shows the level that it was made with.')));
  }
  const [site, sought] = await Promise.all([get('risk', {}, signal), user && get('risk/user', { user }, signal)]);
  const others = site.people.filter((status) => status.user !== user);
  const search = h('input', { id: 'search', type: 'search', value: user ?? '', placeholder: 'Look up a username', 'aria-label': 'Look up a username', autocomplete: 'off', spellcheck: false });
  const onsubmit = (event) => {
    event.preventDefault();
    go('risk', { user: search.value.trim().toLowerCase() || null }); // Moodle's usernames are lower-case
  };

  return h('div.stack',
    pageHead('Risk', 'People at Medium or High in the last hour, and those whose level was set by hand.', h('form', { role: 'search', onsubmit }, search), !sought && passButton()),
    h('div.split',
      h('div.stack',
        sought && personCard(sought, { inFull: true }),
        others.map((status) => personCard(status)),
        !sought && others.length === 0 && h('div.card', empty('Nobody is at Medium or High.')),
        site.more && empty(`The ${count(site.people.length, 'riskiest person is', 'riskiest people are')} listed.`)),
      threatCard(site)));
}

const setBy = ({ level, by, until, note }) => `Set to ${level}${by ? ` by ${by}` : ''} until ${moment(until)}${note ? `: ${note}` : '.'}`;

function personCard(status, { inFull = false } = {}) {
  const { user, level, score, seen, device, network, override, factors } = status;
  const where = seen ? [`Seen ${moment(seen)}`, device, network].filter(Boolean).join(' · ') : 'No history under this name.';
  return h('section.card', { 'aria-label': user },
    h('div.head',
      h('div', h('div.row', h('h2', user), levelBadge(level), h('span.quiet.small', `score ${Math.round(score)}`)), h('p.quiet.small', where)),
      h('div.row',
        h('a.button', { href: href('decisions', { user }) }, 'Decisions'),
        session.editor && [
          h('button', { id: `set-${user}`, 'aria-label': `Set level of ${user}`, onclick: () => setPerson(status) }, 'Set level'),
          (override || level !== 'Low') && h('button', { id: `clear-${user}`, 'aria-label': `Clear ${user}`, onclick: () => clearPerson(status) }, 'Clear'),
          inFull && passButton(user),
        ])),
    override && notice('calm', setBy(override)),
    seen && factorList(factors.filter(({ name }) => name !== 'override')),
    inFull && status.rules.length > 0 && h('details', h('summary', 'Rules that fired'), h('ul.list.small', status.rules.map(({ rule, strength }) =>
      h('li.row.spread', h('code', rule), h('span.quiet', strength.toFixed(2)))))),
    inFull && status.devices.length > 0 && [h('h3', 'Devices'), h('ul.list', status.devices.map((d) =>
      h('li.row', d.name, d.familiar ? badge('good', 'Familiar') : badge('warn', 'Unfamiliar'), h('span.quiet.small', `last seen ${moment(d.last_seen)}`))))]);
}

function threatCard({ threat, system }) {
  return card(['Site threat level', threat ? levelBadge(threat.level) : badge('plain', 'Not set')],
    threat ? notice('calm', setBy(threat)) : h('p.quiet', 'Raise it during an attack or a phishing campaign, so that other evidence weighs more for everyone.'),
    system.value > 0 && h('p', sentence(system.reason)),
    session.editor && h('div.row',
      h('button', { id: 'set-threat', onclick: () => setThreat(threat) }, 'Set threat level'),
      (threat || system.value > 0) && h('button', { id: 'clear-threat', onclick: clearThreat }, 'Clear')));
}
