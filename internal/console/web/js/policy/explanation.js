// Why a request is decided as it is: the policies that match, and where each other one fails.
import { h } from '../ui/dom.js';
import { count, value } from '../ui/format.js';
import { badge, effectBadge, notice } from '../ui/parts.js';
import { policyLink } from './head.js';
import { term, terms } from './words.js';

/** Draws a reply of the API's "explain". */
export function explanation(reply) {
  const matched = reply.matched.map((policy) => h('li.stack.tight',
    h('div.row', effectBadge(policy.effect), h('span.strong', policyLink(policy.uid)),
      h('span.quiet', reply.policies.includes(policy.uid) ? 'decides' : 'matches too, but is overridden'),
      policy.mode === 'report' && badge('warn', 'Report only')),
    terms(policy)));
  const others = (reply.results ?? []).filter((result) => !result.matched);
  return h('div.stack',
    reply.error && notice('bad', `A condition could not be evaluated, which denies: ${reply.error}`),
    reply.recalled && notice('plain', 'The request does not say what is at stake, so that is worked out: only the kinds that are certain, and one item.'),
    matched.length ? h('ul.list', matched) : h('p', 'No policy matches, so it is denied.'),
    others.length > 0 && h('details', { open: matched.length === 0 },
      h('summary', count(others.length + reply.omitted, 'policy does not match', 'policies do not match')),
      h('ul.list', others.map(miss)),
      reply.omitted > 0 && h('p.quiet.small', `The first ${others.length} are listed.`)));
}

function miss({ uid, effect, failure }) {
  const { element, path, condition, targets, found, error, message } = failure;
  const needed = condition ? term(element, path, condition) : targets && term(element, 'id', { condition: 'RegexMatch', value: targets });
  return h('li.row', effectBadge(effect), policyLink(uid), h('span.terms',
    needed && !error ? [h('span.quiet', 'needs'), needed, h('span.quiet', 'but it is'), h('b', value(found))] : message));
}
